"""`account` and `fills`: through restarts, rolls, upgrades and lost files."""

import json
import shutil
from collections import Counter
from decimal import Decimal

import pytest
from simulator.machine import Machine
from support.product import ROOT, output, shardmarket
from support.served import kinds, new
from support.talk import Talk

from shardmarket import Client, InputError, ShardmarketError


def trade(client, count, symbol="X"):
    """ada sells to bo, a share at a time."""
    client.send(new(1, "sell", count, "10", symbol, client="ada"))
    client.send_all(new(n, "buy", 1, "10", symbol, client="bo") for n in range(count))
    client.wait()


def numbers(fills):
    return [fill["number"] for fill in fills]


def test_an_account_and_its_fills_have_exact_figures_after_a_crash(serve):
    rates = "--maker-rate=-0.001", "--taker-rate", "0.002", "--commission-rate", "0.01"
    server = serve(*rates, "--qty-decimals", 1, "--shards", 2)
    with Client(server.address) as desk:
        desk.request(new("ask", "sell", 5, "10", "A", client="ada", time=7))
        desk.request(new(8, "buy", "2.5", "11", "A", client="bo"))
        desk.request({"op": "phase", "phase": "call", "symbol": "D"})
        desk.request(new(2, "sell", 4, "20", "D", client="bo"))
        desk.request(new(3, "buy", 4, "20", "D", client="ada"))
        desk.request({"op": "phase", "phase": "open", "symbol": "D", "time": 9})
    server.kill()
    with Client(server.start().address) as client:
        ada, bo = client.account("ada"), client.account("bo")
        assert ada == {"positions": {"A": "-2.5", "D": "4"}, "cash": "-55.775", "fees": "0.775"}
        assert bo == {"positions": {"A": "2.5", "D": "-4"}, "cash": "54.15", "fees": "0.85"}
        names = "number seq time symbol id side price qty fee".split()
        assert client.fills("ada") == [
            dict(zip(names, [1, 1, 7, "A", "ask", "sell", "10", "2.5", "-0.025"], strict=True)),
            dict(zip(names, [2, 5, 9, "D", 3, "buy", "20", "4", "0.8"], strict=True)),
        ]
        assert [(f["id"], f["fee"]) for f in client.fills("bo", limit=1)] == [(8, "0.05")]
        assert client.account("nobody") == {"positions": {}, "cash": "0", "fees": "0"}
        assert client.fills("nobody") == client.fills("ada", after=2) == client.receive() == []
    assert "Commission Earnings: $1.625\n" in server.stop()


def test_a_trade_with_oneself_is_two_fills_and_no_position(serve):
    with Client(serve().address) as client:
        client.send_all([new(1, "sell", 2, "10"), new(2, "buy", 2, "10")])
        assert [(f["number"], f["side"]) for f in client.fills()] == [(1, "buy"), (2, "sell")]
        assert client.account() == {"positions": {}, "cash": "-0.4", "fees": "0.4"}
        assert kinds(client.receive()) == ["accepted", "accepted", "trade"]


def test_fills_come_in_pages_across_snapshots_and_restarts(serve):
    server = serve("--snapshot-every", 700, "--batch-size", 50)
    for _ in range(2):
        with Client(server.address) as client:
            trade(client, 1_300)
        server.kill()
        server.start()
    with Client(server.address) as client:
        for after in 0, 1, 499, 500, 501, 1_999, 2_000, 2_599, 2_600, 9_999:
            fills = client.fills("bo", after)
            assert numbers(fills) == list(range(after + 1, 2_601))
            assert all(fill["id"] == (fill["number"] - 1) % 1_300 for fill in fills)
        applied, page = client.request({"op": "fills", "client": "ada", "after": 3})
    assert (applied["op"], len(page["fills"]), page["next"], page["last"]) == (
        *("fills", 997, 1_000, 2_600),
    )
    lines = output("fills", "ada", "--after", 1_000, "--to", server.address).splitlines()
    assert numbers(map(json.loads, lines)) == list(range(1_001, 2_601))
    printed = output("account", "ada", "--to", server.address)
    assert printed == '{"positions":{"X":-2600},"cash":"25740","fees":"260"}\n'


def test_an_answer_is_of_its_own_place_among_the_commands_and_comes_again_the_same():
    machine = Machine(shards=2).start()
    questions = [{"op": op, "client": "ada"} for op in ("account", "fills")]
    buy = new(2, "buy", 1, "10", client="bo")
    orders = new(1, "sell", 2, "10", client="ada"), buy
    talk = Talk(machine, "@hello 1 my-token", *orders, *questions, buy, *questions)
    events = talk.events()
    assert [e["positions"] for e in events if e["type"] == "account"] == [{"X": -1}, {"X": -2}]
    assert [numbers(e["fills"]) for e in events if e["type"] == "fills"] == [[1], [1, 2]]
    assert [event["seq"] for event in events] == sorted(event["seq"] for event in events)
    assert Talk(machine.restart(), "@resume 1 my-token 0").events() == events


def test_an_account_may_be_longer_than_any_event():
    machine = Machine(max_name_bytes=60_000).start()
    symbols = [f"{n:060000}" for n in range(40)]
    for client, side in ("ada", "buy"), ("bo", "sell"):
        Talk(machine, *(new(1, side, 1, "1", name, client=client) for name in symbols)).lines()
    talk = Talk(machine, {"op": "account", "client": "ada"}, {"op": "fills", "client": "ada"})
    _, account, _, page = talk.events()
    assert account["positions"] == dict.fromkeys(symbols, 1)
    assert numbers(page["fills"]) == [1, 2, 3, 4, 5] and (page["next"], page["last"]) == (5, 40)


def test_a_key_reads_its_own_account_and_an_operator_any(serve, tmp_path):
    output("keygen", tmp_path / "keys", "ada", "bo", "desk")
    server = serve("--keys", tmp_path / "keys", "--operators", "desk")
    ada, bo, desk = (
        Client(server.address, key=tmp_path / f"keys/{name}.key_secret")
        for name in ("ada", "bo", "desk")
    )
    with ada, bo, desk:
        ada.request(new(1, "sell", 5, "10")), bo.request(new(1, "buy", 2, "10"))
        assert ada.account() == ada.account("ada") == desk.account("ada") != desk.account()
        assert ada.fills() == desk.fills("ada") != []
        for read in bo.account, bo.fills:
            with pytest.raises(InputError, match="this key trades as 'bo'"):
                read("ada")


def test_a_look_at_an_account_leaves_its_waiting_fills_alone(serve):
    address = serve().address
    for client, side in ("ada", "sell"), ("bo", "buy"):
        with Client(address) as trader:
            trader.request(new(1, side, 1, "10", client=client))
    with Client(address) as onlooker, Client(address) as ada:
        assert onlooker.account("ada") and onlooker.fills("ada") and not onlooker.receive()
        assert not ada.orders("ada") and kinds(ada.receive()) == ["trade"]


def test_cash_positions_and_numbers_go_on_over_two_rolls(serve, tmp_path):
    for day in range(3):
        server = serve(folder=f"day{day}")
        with Client(server.address) as client:
            trade(client, 2 if day != 1 else 600)
        server.stop()
        output("roll", server.folder, tmp_path / f"day{day + 1}")
    with Client(server.start().address) as ada:
        assert ada.account("ada") == {"positions": {"X": -604}, "cash": "5979.6", "fees": "60.4"}
        assert numbers(ada.fills("ada", after=602)) == [603, 604]
        with pytest.warns(UserWarning, match="fills 601 to 602 are not in the server's folder"):
            assert numbers(ada.fills("ada", after=600)) == [603, 604]


@pytest.fixture
def stopped(serve):
    """A folder with 1,800 trades in three files, and the same journal in three more."""
    server = serve("--snapshot-every", 600)
    for _ in range(3):
        with Client(server.address) as client:
            trade(client, 600)
    server.stop()
    return server


def test_lost_files_of_fills_are_made_again_from_the_journal(stopped):
    min(stopped.folder.glob("fills-*")).unlink()
    with Client(stopped.start().address) as client:
        assert numbers(client.fills("ada")) == list(range(1, 1_801))


def test_archived_fills_are_skipped_with_a_warning(stopped):
    for path in min(stopped.folder.glob("fills-*")), min(stopped.folder.glob("journal-*")):
        path.unlink()
    with Client(stopped.start().address) as client:
        with pytest.warns(UserWarning, match="fills 1 to [0-9]+ are not in"):
            kept = numbers(client.fills("ada"))
        assert 1 < kept[0] <= 601 and kept == list(range(kept[0], 1_801))
        assert client.account("ada")["positions"] == {"X": -1_800}
    assert "some files of fills are gone" in stopped.log()


@pytest.mark.parametrize("at", range(0, 80, 7))
def test_a_damaged_fill_is_an_error_and_never_a_wrong_figure(at):
    machine = Machine().start()
    Talk(machine, new("a", "sell", 2, "10"), new(2, "buy", 2, "10"), {"op": "fills"})
    machine.disk.flip_bit("/day1/fills-000000000000.partial", (33 + at) * 8 + at % 8)
    _, answer = Talk(machine, {"op": "fills"}).events()
    assert "fills-000000000000: damaged at byte 33" in answer["error"]


def test_a_client_raises_for_fills_that_are_damaged(stopped):
    path = min(stopped.folder.glob("fills-*"))
    path.write_bytes(path.read_bytes()[:-1] + b"\xff")
    client = Client(stopped.start().address)
    with client, pytest.raises(ShardmarketError, match="can't read these fills"):
        client.fills("ada")


def accounts_by_replay(folder):
    shares, cash = Counter(), Counter()
    for event in map(json.loads, output("replay", folder).splitlines()):
        if event["type"] == "trade":
            for name, sign in (event["buyer"], 1), (event["seller"], -1):
                shares[name, event["symbol"]] += sign * Decimal(event["qty"])
                cash[name] -= sign * Decimal(event["qty"]) * Decimal(event["price"])
    return shares, cash


@pytest.mark.parametrize("fixture", ["v1/data", "v2/fix"])
def test_a_released_folder_gets_right_accounts_from_its_journal(fixture, serve, tmp_path):
    shutil.copytree(ROOT / "tests/fixtures" / fixture, tmp_path / "data")
    shares, cash = accounts_by_replay(tmp_path / "data")
    with Client(serve().address) as client:
        for name in cash:
            account, fills = client.account(name), client.fills(name)
            assert account["positions"] == {s: n for (c, s), n in shares.items() if c == name and n}
            assert Decimal(account["fees"]) == sum(Decimal(fill["fee"]) for fill in fills) > 0
            assert Decimal(account["cash"]) == cash[name] - Decimal(account["fees"])
            assert "notice" not in account
    assert cash


@pytest.mark.parametrize("fixture", ["v1/data", "v2/fix", "v2/data"])
def test_a_released_folder_whose_journal_is_not_whole_says_so_for_good(fixture, serve, tmp_path):
    shutil.copytree(ROOT / "tests/fixtures" / fixture, tmp_path / "data")
    if not (tmp_path / "data/opening").exists():
        (tmp_path / "data/journal-000000000000").unlink()
    serve().stop()
    output("roll", tmp_path / "data", tmp_path / "next")
    server = serve(folder="next")
    with Client(server.address) as client, pytest.warns(UserWarning, match="count only from seq"):
        assert client.account("ada")["notice"] in server.log()
        client.fills("ada", after=99)


def test_questions_are_refused_where_nobody_can_answer(serve):
    result = shardmarket("run", "--format", "jsonl", input='{"op":"account"}\n')
    assert result.status == 2 and "op 'account' is a question for a server" in result.err
    with Client(serve().address) as client, pytest.raises(InputError, match="must be at least 0"):
        client.fills(after=-1)
    client = Client(serve("--format", "day", folder="day").address)
    with client, pytest.raises(InputError, match="only a jsonl server"):
        client.account()


def test_a_tables_column_named_after_is_no_field():
    table = "symbol,side,qty,price,after\nX,buy,1,10,noon\n"
    assert '"accepted"' in output("run", input=table)
