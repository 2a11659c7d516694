"""`shardmarket.run` and `shardmarket.stream`."""

import itertools
import json
import os
import random
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from support import cases
from support.product import EXAMPLES, eventually, is_running, output, workers
from support.served import new

import shardmarket

USE = "import shardmarket; print(shardmarket.run(open('orders'), shards=2).trades)\n"


@pytest.mark.parametrize("shards", [0, 3])
def test_streamed_events_equal_the_models(shards):
    case = cases.jsonl(random.Random(shards), 500)
    events = shardmarket.stream(
        map(json.loads, case.input.splitlines()), shards=shards, batch_size=7
    )
    expected = [json.loads(line) for line in case.stdout.splitlines()]
    expected = [
        event | ({"price": Decimal(event["price"])} if "price" in event else {})
        for event in expected
    ]
    assert [event.as_dict() for event in events] == expected


def test_a_file_of_any_format_gives_totals_and_exports(tmp_path):
    with pytest.warns(UserWarning) as warnings:
        totals = shardmarket.run(EXAMPLES / "cross.txt", shards=2, export_trades=tmp_path / "t.csv")
    assert [str(warning.message) for warning in warnings] == [
        f"{EXAMPLES / 'cross.txt'}:5: Duplicate order id",
        "skipped 1 bad record",
    ]
    assert totals == (Decimal("96.9"), 4845, 2, 75)
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 3
    assert shardmarket.run(EXAMPLES / "feed.txt").shares == 150


def test_orders_without_ids_are_known_by_their_numbers():
    trade = next(e for e in shardmarket.stream(EXAMPLES / "day.txt") if e.type == "trade")
    assert (trade.maker, trade.taker, trade.seller, trade.price) == (0, 3, "Ada", 102)


@pytest.mark.parametrize(
    "how", [["script.py"], ["-i"], ["-c", USE]], ids=["script", "repl", "command"]
)
def test_it_needs_no_main_guard_and_minds_no_neighbours(how, tmp_path):
    (tmp_path / "orders").write_text("0 a SELL X $5 #1 -1\n0 b BUY X $5 #1 -1\n")
    (tmp_path / "script.py").write_text(USE)
    for name in "config", "gateway", "shards", "reporter":
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a module of the user')")
    done = subprocess.run(
        [sys.executable, *how], input=USE, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "1\n"


def test_a_bad_record_raises_after_the_events_before_it():
    events = shardmarket.stream([new(1, "buy", 1, Decimal(5)), new(2, "buy", 0, 5.5)])
    assert next(events).type == "accepted"
    with pytest.raises(shardmarket.InputError, match="<stdin>:2: qty must be above 0"):
        next(events)


def test_skipped_records_become_warnings():
    with pytest.warns(UserWarning) as caught:
        assert shardmarket.run([new(1, "up", 1)], on_error="skip").trades == 0
    assert "side must be one of buy, sell" in str(caught[0].message)


def test_the_iterables_own_failure_is_raised_and_gives_no_total():
    with pytest.raises(ZeroDivisionError):
        shardmarket.run(new(id, "buy", 1 // (3 - id) + 1, 5) for id in range(5))


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match="shard_count"):
        shardmarket.stream([], shard_count=2)


def test_closing_an_endless_stream_stops_its_processes():
    events = shardmarket.stream((new(id, "buy", 1) for id in itertools.count()), shards=2)
    assert next(events).seq == 0
    children = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
    crew = eventually(lambda: [pid for child in children for pid in workers(int(child)).values()])
    events.close()
    assert not any(map(is_running, crew))


def test_printing_flags_print_for_the_caller(capsys):
    flags = {"verbose": True, "median": True, "transfers": True, "ttt": "ACME", "totals": True}
    totals = shardmarket.run(EXAMPLES / "day.txt", stats=True, shards=2, **flags)
    printed = capsys.readouterr()
    assert printed.out == output("run", EXAMPLES / "day.txt", "-vmt", "-gACME")
    assert "orders/s" in printed.err and totals.shares == 262
    assert list(shardmarket.stream(EXAMPLES / "day.txt", **flags))
    assert capsys.readouterr().out == printed.out


def test_a_formats_own_output_comes_when_a_flag_asks_for_it(tmp_path, capsys):
    shardmarket.run(EXAMPLES / "inet.txt", book=True)
    assert capsys.readouterr().out == output("run", EXAMPLES / "inet.txt", "--book")
    shardmarket.run(EXAMPLES / "feed.txt", symbol="ACME", out_dir=tmp_path)
    assert (tmp_path / "ob.txt").read_text()


def test_levels_reach_the_depth_export(tmp_path):
    shardmarket.run(EXAMPLES / "day.txt", levels=2, export_depth=tmp_path / "d.csv")
    assert "ask_qty_2\n" in (tmp_path / "d.csv").read_text()
