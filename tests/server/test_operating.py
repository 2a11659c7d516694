"""Running a market: operators, instruments and limits, units, and the next day."""

import asyncio
import json
import pickle
from decimal import Decimal

import pytest
from support.product import eventually, output, shardmarket
from support.served import kinds, new

from shardmarket import Client, Subscriber, Update
from shardmarket.cli.view import MarketView


def parsed(text):
    return [json.loads(line) for line in text.splitlines()]


def outcome(client, order):
    first = client.request(order)[0]
    return first.get("reason", first["type"])


def test_only_an_operators_key_sets_rules_and_it_trades_as_itself_alone(serve, tmp_path):
    keys = tmp_path / "keys"
    output("keygen", keys, "ada", "op")
    server = serve("--keys", keys, "--operators", "op")

    def operate(name, *arguments):
        key = keys / f"{name}.key_secret"
        return shardmarket("operate", "--to", server.address, *arguments, "--key", key)

    ada, op = (Client(server.address, key=keys / f"{name}.key_secret") for name in ("ada", "op"))
    with ada, op:
        refused = operate("ada", "phase", "halted")
        assert refused.status == 2 and "needs an operator's key" in refused.err
        for forged in new(1, "buy", 1, "5"), {"op": "cancel", "symbol": "X", "id": 1}:
            assert outcome(op, forged | {"client": "ada"}) == "invalid"
        assert outcome(ada, {"op": "cancel_all", "client": "op"}) == "invalid"
        assert outcome(ada, {"op": "cancel_all"}) == "applied"
        assert operate("op", "limit", "ada", "X", "--max-qty", 5).status == 0
        assert operate("op", "define", "X", "--tick", "0.5").status == 0
        server.kill()
        server.start("--shards", 3)
        orders = new(1, "buy", 6, "5"), new(1, "buy", 5, "5.1"), new(1, "buy", 5, "5")
        assert [outcome(ada, order) for order in orders] == ["max_qty", "off_tick", "accepted"]
        assert kinds(parsed(operate("op", "block", "ada").out)) == ["applied", "canceled"]
        assert [event["reason"] for event in ada.request(orders[2])] == ["blocked", "blocked"]


def test_the_files_terms_are_journaled_when_they_change_and_only_then(serve, tmp_path):
    file = tmp_path / "market.toml"
    terms = '[instruments.X]\ntick = 0.05\n[instruments."Y Z"]\nlot = 10\n'
    file.write_text(terms + '[[limits]]\nclient = "ada"\nmax_qty = 5\n')
    server = serve()
    for flags in [("--config", file)] * 2 + [()]:
        server.stop()
        server.start(*flags)
    orders = (
        new(1, "buy", 1, "5.01"),
        new(1, "buy", 1, "5", "Y Z"),
        new(1, "buy", 6, "5", client="ada"),
    )
    with Client(server.address) as client:
        assert [outcome(client, order) for order in orders] == ["off_tick", "off_lot", "max_qty"]
        file.write_text(terms.replace("0.05", "0.01"))
        server.stop()
        server.start("--config", file)
        assert [outcome(client, order) for order in orders] == ["accepted", "off_lot", "accepted"]
    applied = [e for e in parsed(output("replay", server.folder)) if e["type"] == "applied"]
    assert [event["op"] for event in applied] == ["define", "define", "limit", "limit", "define"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[instruments.X]\ntick = 0", "instruments 'X': tick"),
        ("[instruments.X]\ntik = 1", "unknown field 'tik'"),
        ("[[limits]]\nmax_qty = 1", "missing field 'client'"),
        ('[[limits]]\nclient = "a"\n[[limits]]\nclient = "a"', "twice"),
        ("[limits.ada]\nmax_qty = 1", "[[limits]]"),
        ('operators = "ada"', "a list of names"),
    ],
)
def test_wrong_terms_are_refused_before_a_folder_is_made(text, complaint, tmp_path):
    (tmp_path / "market.toml").write_text(text)
    result = shardmarket("serve", "--data", "data", "--config", "market.toml", cwd=tmp_path)
    assert result.status == 2 and "market.toml: " in result.err and complaint in result.err
    assert not (tmp_path / "data").exists()


def test_a_folder_keeps_its_units_and_rates_and_market_data_has_them(serve):
    units = "--qty-decimals", 3, "--price-decimals", 10, "--time-decimals", 1, "--signed-prices"
    server = serve()
    server.kill()
    server.folder = server.folder.with_name("units")
    server.start(*units, "--maker-rate=-0.01", "--taker-rate", "3%").stop()
    with Client(server.start().address) as client, Subscriber(server.address) as subscriber:
        client.send_all([new(1, "sell", "2.5", "-10", time="0.5"), new(2, "buy", "0.125")])
        client.wait()
        (update,) = subscriber.poll()
    assert update.depth.asks == [(-10, Decimal("2.375"))] and update.volume == Decimal("0.125")
    assert update.trades == [(1, Decimal("0.5"), -10, Decimal("0.125"), "buy")]
    report = server.stop()
    assert "Earnings: $0.025\n" in report and output("replay", server.folder, "--totals").endswith(
        report
    )
    serve_again = "serve", "--listen", ":0", "--data", server.folder
    assert "has the qty decimals 3" in shardmarket(*serve_again, "--qty-decimals", 2).err
    assert "has the taker rate 3%" in shardmarket(*serve_again, "--taker-rate", "0.04").err
    assert "has the qty decimals 3" in shardmarket("replay", server.folder, "--qty-decimals", 2).err


def test_market_data_and_watch_show_the_phase_and_the_indicative_price_but_nothing_hidden(serve):
    server = serve("--qty-decimals", 1)
    with Client(server.address) as client, Subscriber(server.address) as subscriber:
        client.request({"op": "phase", "phase": "call"})
        client.send_all([new(1, "sell", 777, "10", peak="7.5"), new(2, "buy", 888, stop="20")])
        client.request(new(3, "buy", 999, "10.25", peak=9))
        (update,) = subscriber.poll()
        assert (update.phase, update.indicative) == ("call", Decimal("10.25"))
        asked = server.connect()
        asked.send("@snapshot")
        books = asked.line().partition('"symbol"')[2]
        assert '"7.5"' in books and not any(hidden in books for hidden in ("777", "888", "999"))

        async def watch():
            view = MarketView(Subscriber(server.address), server.address)
            async with view.run_test(size=(100, 24)) as pilot:
                for _ in range(600):
                    await pilot.pause(0.1)
                    screen = view.export_screenshot(simplify=True).replace("&#160;", " ")
                    if "call, indicative 10.25" in screen:
                        return screen

        assert "7.5" in asyncio.run(watch())
        client.request({"op": "phase", "phase": "open"})
        eventually(lambda: subscriber.poll(0.1) is not None and subscriber.latest["X"].volume)
    assert (subscriber.latest["X"].phase, subscriber.latest["X"].indicative) == ("open", None)
    assert pickle.loads(pickle.dumps(update)).phase == "call"


def test_an_update_is_still_the_released_tuple():
    released = b"cshardmarket.api.subscriber\nUpdate\n(VX\nN(lI0\nI5\nNNt\x81."
    symbol, _, trades, missed, volume, _, _ = update = pickle.loads(released)
    assert (symbol, trades, missed, volume) == ("X", [], 0, 5)
    assert isinstance(update, Update) and (update.phase, update.indicative) == ("open", None)


def test_a_roll_carries_orders_and_rules_into_a_new_folder(serve, tmp_path):
    server, today = serve("--commission-rate", "2%", "--shards", 2), "2026-01-09T16:00:00"
    with Client(server.address) as client:
        client.send_all(
            [
                {"op": "define", "symbol": "X", "reference": "5", "band": "200%"},
                {"op": "limit", "client": "bo", "max_position": 4},
                {"op": "phase", "phase": "halted", "symbol": "Y"},
                new(1, "sell", 5, "10", client="ada", time=today),
                new(2, "sell", 5, "10", client="ada", tif="day"),
                new("three", "sell", 5, "10", client="ada"),
                new(1, "buy", 3, client="bo"),
            ]
        )
    tomorrow = tmp_path / "tomorrow"
    assert "another server" in shardmarket("roll", server.folder, tomorrow).err
    Client(server.address, cancel_on_disconnect=True).request(new(7, "sell", 1, "9"))
    server.kill()
    before = {path: path.read_bytes() for path in server.folder.iterdir()}
    (expired,) = parsed(output("roll", server.folder, tomorrow))
    assert (expired["type"], expired["id"], expired["qty"]) == ("expired", 2, 5)
    assert before == {path: path.read_bytes() for path in server.folder.iterdir()}
    assert "exists already" in shardmarket("roll", server.folder, tomorrow).err

    server = serve("--shards", 3, folder="tomorrow")
    with Client(server.address) as client:
        assert not client.orders("bo") and [fill["qty"] for fill in client.receive()] == [3]
        assert (
            outcome(client, new(2, "buy", 2, client="bo", time="2026-01-12T09:00:00"))
            == "max_position"
        )
        assert outcome(client, new(1, "buy", 1, "5", "Y")) == "halted"
        assert outcome(client, new(1, "sell", 1, "30")) == "accepted"  # the reference is now 10
        fills = client.request(new(2, "buy", 4))[1:]
    assert [(fill["maker"], fill["qty"]) for fill in fills] == [(1, 2), ("three", 2)]
    report = server.stop()
    assert "Earnings: $1.6\n" in report and "Trades: 2\n" in report
    replayed = output("replay", tomorrow, "--totals", "--shards", 2)
    assert replayed.endswith(report) and parsed(replayed.removesuffix(report))[-2:] == fills


@pytest.mark.parametrize(
    ("format", "today", "tomorrow", "answer"),
    [
        ("day", "9 a SELL X $5 #2 -1", "0 b BUY X $5 #1 0", "b purchased 1 shares of X from a"),
        ("cross", "O 1 IBM S 5 10", "X 1", "X 1"),
    ],
)
def test_every_served_format_rolls(serve, tmp_path, format, today, tomorrow, answer):
    server = serve("--format", format)
    output("send", "--to", server.address, input=today)
    server.stop()
    assert output("roll", server.folder, tmp_path / "tomorrow") == ""
    assert output("send", "--to", serve(folder="tomorrow").address, input=tomorrow).startswith(
        answer
    )
