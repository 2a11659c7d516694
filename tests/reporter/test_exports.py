"""Exports hold the right rows, and load with the right types."""

import csv
import json
import random
from datetime import UTC, datetime
from decimal import Decimal

import pandas
import polars
import pytest
from support import cases
from support.model import Model
from support.product import EXAMPLES, output

import shardmarket
from shardmarket.reporter.exports import files

ORDERS = """0 =1+1 SELL NA $10 #5 -1
1 @b BUY NA $10 #2 0
1 c,"d SELL NA $9 #1 -1
2 e BUY NA $12 #3 0
7 e BUY NA $8 #4 1
9 e BUY NA $10 #1 0
"""


def exported(table, name, tmp_path, *flags, orders=ORDERS):
    output("run", "--shards", 2, f"--export-{table}", tmp_path / name, *flags, input=orders)
    return tmp_path / name


def rows(path):
    return [" ".join(row) for row in csv.reader(path.read_text().splitlines())]


def test_trades_keep_a_formula_as_text(tmp_path):
    assert rows(exported("trades", "t.csv", tmp_path)) == [
        "seq time symbol price qty taker_side maker taker buyer seller",
        "1 1 NA 10 2 buy 0 1 '@b '=1+1",
        '3 2 NA 9 1 buy 2 3 e c,"d',
        "3 2 NA 10 2 buy 0 3 e '=1+1",
        "5 9 NA 10 1 buy 0 5 e '=1+1",
    ]


def test_quotes_follow_sizes_and_expiries(tmp_path):
    assert rows(exported("quotes", "q.csv", tmp_path)) == [
        "seq time symbol bid bid_qty ask ask_qty",
        "0 0 NA  0 10 5",
        "1 1 NA  0 10 3",
        "2 1 NA  0 9 1",
        "3 2 NA  0 10 1",
        "4 7 NA 8 4 10 1",
        "5 9 NA  0 10 1",
        "5 9 NA  0  0",
    ]


def test_bars_cover_their_intervals(tmp_path):
    assert rows(exported("bars", "b.csv", tmp_path, "--bar-interval", 4)) == [
        "time symbol open high low close volume vwap trades",
        "0 NA 10 10 9 10 5 9.80000000 3",
        "8 NA 10 10 10 10 1 10.00000000 1",
    ]


def test_parquet_has_names_as_they_are(tmp_path):
    trades = polars.read_parquet(exported("trades", "t.parquet", tmp_path))
    assert trades.row(0) == (1, 1, "NA", 10, 2, "buy", 0, 1, "@b", "=1+1")


def test_lobster_trades_include_hidden_ones_and_name_the_files_symbol(tmp_path):
    output("run", EXAMPLES / "ACME_2026-01-05_message.csv", "--export-trades", tmp_path / "t.pq")
    assert polars.read_parquet(tmp_path / "t.pq").rows() == [
        (3, Decimal("34201.5"), "ACME", Decimal(102), 150, "buy", 11),
        (5, Decimal(34203), "ACME", Decimal("100.5"), 30, "sell", 0),
    ]


@pytest.mark.parametrize(
    ("table", "price", "count"),
    [("trades", "price", "qty"), ("quotes", "ask", "ask_qty"), ("bars", "vwap", "volume")],
)
def test_pandas_and_polars_get_the_same_typed_table_from_either_file(table, price, count, tmp_path):
    orders = output("generate", "--format", "jsonl", "--orders", 3000)
    text, parquet = (
        exported(table, name, tmp_path, orders=orders) for name in ("f.csv", "f.parquet")
    )
    assert [str(pandas.read_csv(text)[name].dtype) for name in (price, count)] == [
        "float64",
        "int64",
    ]
    loaded, exact = polars.read_csv(text), polars.read_parquet(parquet)
    assert (loaded.schema[price], exact.schema[price]) == (polars.Float64, polars.Decimal(38, 8))
    assert loaded[price].to_list() == [value and float(value) for value in exact[price]]
    assert len(pandas.read_parquet(parquet)) == len(loaded) > 10


def test_an_empty_day_gives_an_empty_table(tmp_path):
    assert polars.read_parquet(exported("bars", "b.parquet", tmp_path, orders="")).shape == (0, 9)


def test_depth_has_a_row_for_each_record_that_changes_its_levels(tmp_path):
    orders = ORDERS + "9 e BUY NA $3 #1 -1\n9 e BUY NA $2 #1 -1\n9 e BUY NA $1 #1 -1\n"
    assert rows(exported("depth", "d.csv", tmp_path, "--levels", 2, orders=orders)) == [
        "seq time symbol bid_1 bid_qty_1 ask_1 ask_qty_1 bid_2 bid_qty_2 ask_2 ask_qty_2",
        "0 0 NA  0 10 5  0  0",
        "1 1 NA  0 10 3  0  0",
        "2 1 NA  0 9 1  0 10 3",
        "3 2 NA  0 10 1  0  0",
        "4 7 NA 8 4 10 1  0  0",
        "5 9 NA  0  0  0  0",
        "6 9 NA 3 1  0  0  0",
        "7 9 NA 3 1  0 2 1  0",
    ]


def depth_changes(commands, symbols):
    """The model's two best levels, with `seq`, `time` and symbol, whenever they change."""
    model, shown = Model(), dict.fromkeys(symbols, [[], []])
    for seq, command in enumerate(commands):
        cases.obey(model, command, seq, command["time"])
        for symbol in symbols:
            levels = [model.depth(symbol, side)[:2] for side in ("buy", "sell")]
            if levels != shown[symbol]:
                shown[symbol] = levels
                yield seq, command["time"], symbol, levels


def depth_rows(path):
    for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
        cells = [[(row[f"{s}_{n}"], row[f"{s}_qty_{n}"]) for n in (1, 2)] for s in ("bid", "ask")]
        levels = [[(Decimal(price), int(qty)) for price, qty in side if price] for side in cells]
        yield int(row["seq"]), int(row["time"]), row["symbol"], levels


@pytest.mark.parametrize("layout", [["--shards=0"], ["--shards=3", "--batch-size=7"]], ids=str)
def test_depth_follows_the_model_through_every_rule(layout, tmp_path):
    rng = random.Random(1)
    commands = [cases.rules_command(rng, n // 3) | {"time": n // 3} for n in range(2000)]
    changes = list(depth_changes(commands, sorted(cases.SYMBOLS[:4])))
    orders = "".join(json.dumps(command) + "\n" for command in commands)
    path = exported("depth", "d.csv", tmp_path, "--levels=2", *layout, orders=orders)
    assert sorted(depth_rows(path)) == changes and len(changes) > 300


def test_depth_by_interval_keeps_each_symbols_last_change(tmp_path):
    orders = "0 a BUY Z $1 #1 -1\n" + ORDERS
    assert rows(exported("depth", "d.csv", tmp_path, "--depth-every", 2, orders=orders))[1:] == [
        "0 0 Z 1 1  0",
        "3 1 NA  0 9 1",
        "4 2 NA  0 10 1",
        "5 7 NA 8 4 10 1",
        "6 9 NA  0  0",
    ]


VALUES = """time,id,side,qty,price
2026-01-05T09:30:01.5+01:00,=a,sell,0.75,-0.0000000001
2026-01-05T08:30:09Z,7,buy,0.5,3
2026-01-05T08:31:00Z,8,buy,2,3
"""
UNITS = "--qty-decimals", 2, "--price-decimals", 10, "--signed-prices"


def test_csv_shows_text_ids_decimals_negative_prices_and_clock_times(tmp_path):
    assert rows(exported("trades", "t.csv", tmp_path, *UNITS, orders=VALUES))[1] == (
        "1 2026-01-05T08:30:09.000000000Z X -0.0000000001 0.50 buy '=a 7  "
    )
    assert rows(exported("bars", "b.csv", tmp_path, *UNITS, orders=VALUES))[1:] == [
        f"2026-01-05T08:30:00.000000000Z X {'-0.0000000001 ' * 4}0.50 -0.0000000001 1",
        f"2026-01-05T08:31:00.000000000Z X {'-0.0000000001 ' * 4}0.25 -0.0000000001 1",
    ]


def test_parquet_has_types_for_them(tmp_path):
    trades = polars.read_parquet(exported("trades", "t.parquet", tmp_path, *UNITS, orders=VALUES))
    time = datetime(2026, 1, 5, 8, 30, 9, tzinfo=UTC)
    assert trades.row(0)[1:8] == (time, "X", Decimal("-1e-10"), Decimal("0.5"), "buy", "=a", "7")


@pytest.mark.parametrize("price", ["0.07", "1234567890.12345678"])
def test_floats_are_the_nearest_to_the_exact_values(price, tmp_path):
    orders = f"side,qty,price\nsell,5,{price}\nbuy,2,{price}\n"
    bars = pandas.read_parquet(exported("bars", "b.pq", tmp_path, "--export-floats", orders=orders))
    assert bars[["open", "vwap"]].values.tolist() == [[float(price)] * 2]
    assert (bars["vwap"].dtype, bars["volume"].dtype) == ("float64", "int64")


def test_a_late_text_id_makes_the_earlier_ones_text(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_CELLS_IN_A_GROUP", 1)
    orders = {"id": ["1", "2", "3", "x"], "side": list("sbbb"), "qty": [9, 1, 1, 1], "price": 5}
    result = shardmarket.match(orders, export_trades=tmp_path / "t.parquet")
    assert polars.read_parquet(tmp_path / "t.parquet")["taker"].to_list() == ["2", "3", "x"]
    assert result.trades["taker"].tolist() == ["2", "3", "x"]
