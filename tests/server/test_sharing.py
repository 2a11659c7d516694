"""What one key may use, and what is left for the others."""

import json
import re

import pytest
from simulator.machine import Machine
from support.product import output, shardmarket
from support.served import kinds, new
from support.talk import Talk

from shardmarket import Client, ShardmarketError

KEYS = "ada", "bo", "desk"


def market(**settings):
    return Machine(keys=KEYS, operators=("desk",), **settings).start()


def talk(machine, key, *lines, **wire):
    return Talk(machine, *lines, key_name=key.encode(), **wire)


def answers(machine, key, *records):
    """To all of them, however long the key has to wait."""
    client, events = talk(machine, key, *records, {"op": "account"}), []
    for _ in range(2_000):
        events += client.events()
        if events and events[-1]["type"] == "account":
            client.crash()
            return events[:-2]
        machine.run(2)
    raise AssertionError("the key waits for ever")


def usage(machine, key):
    machine.run(seconds=1)
    (line,) = talk(machine, "desk", "@who", "@bye").lines()[:-1]
    return next(row for row in json.loads(line.removeprefix("@who "))["keys"] if row["key"] == key)


def bids(count, **terms):
    return [
        new(id, "buy", terms.get("qty", 1), "1", **terms.get("more", {})) for id in range(count)
    ]


@pytest.mark.parametrize("restarts", [False, True])
def test_the_others_reserves_of_open_orders_are_left(restarts):
    machine = market(max_open_orders=300, shards=2, snapshot_every=200)
    assert kinds(answers(machine, "ada", *bids(290))) == ["accepted"] * 280 + ["rejected"] * 10
    machine = machine.restart() if restarts else machine
    refused, fleeting, _ = answers(
        machine, "ada", new(999, "buy", 1, "1"), new(998, "buy", 1, tif="ioc")
    )
    assert "the key 'ada' has 280, and the rest are kept for other keys" in refused["message"]
    assert fleeting["type"] == "accepted"
    for key in "bo", "desk":
        assert kinds(answers(machine, key, *bids(11))) == ["accepted"] * 10 + ["rejected"]
    cancel = {"op": "cancel", "symbol": "X", "id": 0}
    assert kinds(answers(machine, "ada", cancel, *bids(1))) == ["canceled", "accepted"]


def test_a_key_is_not_refused_for_orders_that_have_traded():
    machine = market(caps={"open_orders": 2})
    crossing = [new(id, ["buy", "sell"][id % 2], 1, "5") for id in range(60)]
    assert "rejected" not in kinds(answers(machine, "ada", *crossing))


def test_a_key_at_its_reserve_is_not_kept_waiting_by_anothers_unanswered_orders():
    """Each of these icebergs takes all the room, until it is rejected."""
    machine = market(max_open_orders=100)
    answers(machine, "desk", {"op": "phase", "phase": "halted", "symbol": "H"})
    answers(machine, "bo", *bids(3))
    ada, bo = (talk(machine, key).wire.line for key in ("ada", "bo"))
    ada.send_some(f"{json.dumps(new(1, 'buy', 94, '1', 'H', peak=1))}\n".encode() * 40)
    bo.send_some(b'{"op":"cancel_all"}\n')
    machine.run(5)
    assert b'"canceled"' in bo.receive()


def test_an_expiry_in_a_full_market_gives_no_key_more_than_its_share():
    machine = market(max_open_orders=6, caps={"ada": {"open_orders": 1}})
    answers(machine, "ada", *bids(1))
    answers(machine, "bo", *bids(4, more={"expires": 5}))
    answers(machine, "desk", *bids(1))
    assert "rejected" in kinds(answers(machine, "ada", new(7, "buy", 1, "1", time=5)))
    assert usage(machine, "ada")["open_orders"] == 1


def test_the_time_of_an_order_with_no_room_still_expires_those_in_its_way():
    machine = market(caps={"open_orders": 2})
    answers(machine, "ada", *bids(2, more={"expires": 5}))
    events = answers(machine, "ada", *[new(7, "buy", 1, "1", time=5)] * 2)
    assert kinds(events) == ["rejected", "expired", "expired", "accepted"]


@pytest.mark.parametrize("restarts", [False, True])
def test_peaks_count_however_they_come_about(restarts):
    machine = market(caps={"open_orders": 100})
    icebergs = [new(1, "buy", 60, "1", peak=2), new(2, "buy", 40, "9", peak=1, stop="8")]
    events = answers(machine, "ada", *icebergs, new(3, "buy", 31, "1", peak=1))
    assert kinds(events) == ["accepted", "accepted", "rejected"]
    assert "the key 'ada' may have 100 (caps.open_orders)" in events[-1]["message"]
    machine = machine.restart() if restarts else machine
    grown = [{"op": "modify", "symbol": "X", "id": 1, "qty": qty} for qty in (121, 120, 121, 7)]
    outcomes = [event.get("reason", event["type"]) for event in answers(machine, "ada", *grown)]
    assert outcomes == ["max_open_orders", "modified", "max_open_orders", "modified"]
    assert usage(machine, "ada")["open_orders"] == 44
    answers(machine, "bo", new(1, "sell", 5, "1"))
    assert usage(machine, "ada")["open_orders"] == 41


@pytest.mark.parametrize("snapshot_every", [1, 10**6])
def test_the_others_reserves_of_symbols_are_left_for_good(snapshot_every):
    machine = market(max_symbols=60, snapshot_every=snapshot_every)
    orders = [new(1, "buy", 1, "1", f"S{n}") for n in range(60)]
    assert kinds(answers(machine, "ada", *orders)).count("accepted") == 56
    (refused,) = answers(machine.restart(), "ada", orders[-1])
    assert "too many symbols: the key 'ada' has 56" in refused["message"]
    assert kinds(answers(machine, "bo", *orders)).count("accepted") == 58


def test_connections_are_left_for_the_others_and_an_operator_always_gets_in():
    machine = Machine(keys=["ada", "bo"], operators=("desk",), max_connections=8).start()

    def places(key):
        return sum(not talk(machine, key).is_closed for _ in range(9))

    assert [places("ada"), places("bo"), places("desk")] == [6, 2, 4]
    assert any("refused the key 'ada': too many connections" in n for n in machine.notices)


def test_an_operators_own_places_are_not_taken_from_a_reserve():
    machine = market(max_connections=12)
    places = [
        sum(not talk(machine, key).is_closed for _ in range(12)) for key in ("ada", "desk", "bo")
    ]
    assert places == [8, 4, 2]


def test_a_key_that_opens_session_after_session_ends_only_its_own():
    machine = market(max_sessions=12)
    talk(machine, "bo", "@hello 1 bos-token", *bids(1)).crash()
    held = [talk(machine, "ada", f"@hello 1 adas-token-{n}") for n in range(9)]
    assert "too many sessions: the key 'ada' has 8" in held[-1].lines()[-1]
    for session in held:
        session.crash()
    for number in range(30):
        talk(machine, "ada", f"@hello 1 more-tokens-{number}").crash()
    assert kinds(talk(machine, "bo", "@resume 1 bos-token 0").events()) == ["accepted"]


@pytest.mark.parametrize("key", ["", "ada"])
def test_output_kept_for_a_crash_loop_is_bounded_at_its_own_cost(key):
    machine = Machine(keys=KEYS if key else (), max_kept_bytes=100_000).start()
    answers(machine, key, *bids(200))
    if key:
        talk(machine, "bo", "@hello 1 bos-token", *bids(1)).crash()
    for life in range(30):
        talk(machine, key, f"@hello 1 life-{life:08}", {"op": "orders"}).crash()
    machine.run(seconds=1)
    sessions = machine.server.gateway.sessions.by_number.values()
    assert 60_000 < sum(session.stream.kept_bytes for session in sessions) <= 100_000
    assert len(talk(machine, key, "@resume 1 life-00000029 0").events()) == 201
    assert not key or talk(machine, "bo", "@resume 1 bos-token 0").events()


def test_a_restart_gives_a_crash_loop_no_new_room_for_output():
    machine = market(max_kept_bytes=100_000)
    answers(machine, "ada", *bids(200))
    for life in range(10):
        machine = machine.restart() if life == 5 else machine
        talk(machine, "ada", f"@hello 1 life-{life:08}", {"op": "orders"}).crash()
    sessions = machine.server.gateway.sessions.by_number.values()
    assert sum(session.stream.kept_bytes for session in sessions) <= 100_000


def test_connections_that_do_not_read_hold_back_only_their_own_key():
    machine = market(max_kept_bytes=100_000)
    answers(machine, "ada", *bids(200))
    deaf = [talk(machine, "ada", {"op": "orders"}, capacity=100) for _ in range(20)]
    assert 100_000 < usage(machine, "ada")["kept_bytes"] < 130_000
    assert kinds(answers(machine, "bo", *bids(1))) == ["accepted"]
    machine.run(100, seconds=20)
    assert any(client.is_closed for client in deaf)
    assert any("dropped connection" in n and "max_kept_bytes" in n for n in machine.notices)


def test_a_fast_key_is_slowed_to_its_cap_and_loses_nothing():
    machine = market(caps={"commands_per_second": 50, "bo": {"commands_per_second": 100}})
    senders = [talk(machine, key, *bids(300)) for key in KEYS]
    more = talk(machine, "ada", {"op": "orders"})
    assert [len(sender.events()) for sender in senders] == [50, 100, 300] and not more.events()
    machine.run(40, seconds=1)
    assert [len(sender.events()) for sender in senders[:2]] == pytest.approx([50, 100], abs=3)
    assert 0 < machine.server.patience() <= 0.02
    machine.server.drain()
    machine.run(20, seconds=0.2)
    assert [sender.events()[-1]["id"] for sender in senders[:2]] == [299, 299]


def test_many_connections_give_a_key_no_more_turns():
    machine = market(max_unread_bytes=256_000)
    answers(machine, "ada", *bids(1_100))
    wires = [machine.dial(b"ada") for _ in range(50)] + [machine.dial(b"bo")]
    machine.run()
    for wire in wires:
        wire.line.send_some(b'{"op":"orders"}\n')
    machine.run(30)
    assert json.loads(wires[-1].line.receive())["seq"] <= 1_103


def test_an_operator_lists_and_drops_connections_and_the_log_tells(serve, tmp_path):
    output("keygen", tmp_path / "keys", *KEYS)
    server = serve("--keys", tmp_path / "keys", "--operators", "desk")

    def operate(key, *words):
        key_file = tmp_path / f"keys/{key}.key_secret"
        return shardmarket("operate", *words, "--to", server.address, "--key", key_file)

    ada = Client(server.address, key=tmp_path / "keys/ada.key_secret")
    ada.send_all([new(1, "buy", 9, "1", peak=3), new(2, "buy", 0)])
    ada.wait()
    rows = [json.loads(line) for line in operate("desk", "who").out.splitlines()]
    connection, key = (row for row in rows if row["key"] == "ada")
    assert (connection["clients"], connection["taken"]) == (["ada"], 2)
    assert connection["from"].startswith("127.0.0.1")
    assert [key[name] for name in ("open_orders", "symbols", "connections", "sessions")] == [
        3,
        1,
        1,
        1,
    ]
    for who, number, cause in [
        ("bo", connection["connection"], "needs an operator's key, and 'bo' is not one"),
        ("desk", 99, "no other connection has the number 99"),
        ("desk", "ada", "'ada' is not a connection's number"),
    ]:
        result = operate(who, "drop", number)
        assert result.status == 2 and cause in result.err
    assert operate("desk", "drop", connection["connection"]).status == 0
    with pytest.raises(ShardmarketError, match="an operator has ended this session"):
        ada.receive(60)
    server.stop()
    for happening in [
        "logon of connection 1, the key 'ada' from 127.0.0.1",
        "refused a record of session 1: qty must be above 0",
        "refused connection 3, the key 'bo'",
        "dropped connection 1, the key 'ada' .*: an operator, the key 'desk' .* ended it",
    ]:
        assert re.search(rf"^\d{{4}}-\d\d-\d\dT[\d:.]{{12}}Z {happening}", server.log(), re.M)
    assert re.search(r"Z recovered 2 commands in [\d.]+ s", server.start().log())


@pytest.mark.parametrize("is_like_zeromq", [False, True])
def test_input_that_waits_is_bounded_in_all_at_the_cost_of_the_key_with_most(is_like_zeromq):
    machine = market(
        max_kept_bytes=1 << 20, caps={"commands_per_second": 1}, max_unread_bytes=4 << 20
    )
    bo = talk(machine, "bo", "@hello 1 bos-token", *bids(900), is_like_zeromq=is_like_zeromq)
    flood = b'{"op":"cancel","symbol":"X","id":1}\n' * 2_500
    greetings = [f"@hello 1 adas-token-{n}" for n in range(20)]
    adas = [talk(machine, "ada", line, is_like_zeromq=is_like_zeromq) for line in greetings]
    for _ in range(8):
        for ada in adas:
            ada.wire.line.send_some(flood)
            machine.turn()
    assert 4 << 20 < usage(machine, "ada")["input_bytes"] <= 8 << 20 and not bo.is_closed
    dropped = [line for line, ada in zip(greetings, adas, strict=True) if ada.is_closed]
    assert bool(dropped) == is_like_zeromq  # a link that can be left unread is only that
    assert usage(machine, "ada")["sessions"] == 20


def test_a_crash_loop_with_much_unread_is_slowed_and_brings_a_snapshot_nearer():
    machine = market()
    talk(
        machine, "ada", *(new(id, "sell", 1_000, "1", "Y", peak=1) for id in range(20)), "@bye"
    ).lines()
    answers(machine, "bo", new(1, "buy", 20_000, "1", "Y"))
    before, lives = machine.server.state.unsaved, 0
    while (ada := talk(machine, "ada", "@hello 1 adas-token")).wire.line.receive() and lives < 20:
        ada.crash()
        lives += 1
    assert 2 < lives < 20 and machine.server.state.unsaved > before + 20_000 * lives
    assert kinds(answers(machine, "bo", *bids(1)))[0] == "accepted"
    machine.run(seconds=6)
    assert ada.wire.line.receive().startswith(b"@welcome")


def test_pages_with_no_fills_bring_no_snapshot():
    machine = market(snapshot_every=5_000)
    client = talk(machine, "ada", *[{"op": "fills"}] * 50)
    machine.run(200)
    assert len(client.events()) == 100 and not machine.data_folder().snapshots()


def test_after_much_work_all_of_a_keys_connections_wait_for_its_answer():
    machine = market(max_unread_bytes=256_000)
    answers(machine, "ada", *bids(1_100))
    wires = [machine.dial(key) for key in (b"ada", b"ada", b"bo")]
    machine.run()
    before = machine.server.figures()["commands_total"]
    for wire in wires:
        wire.line.send_some(b'{"op":"orders"}\n')
        wire.carry(100)
    for _ in range(4):  # and no worker answers
        machine.server.step()
    assert machine.server.figures()["commands_total"] == before + 2


def test_caps_on_sessions_and_kept_output_end_only_that_keys_own():
    machine = market(max_sessions=60, caps={"ada": {"sessions": 2}, "bo": {"kept_bytes": 50_000}})
    answers(machine, "bo", *bids(200))
    for number in range(9):
        talk(machine, "desk", f"@hello 1 desks-token-{number}").crash()
    for key in "ada", "bo":
        for number in range(9):
            talk(machine, key, f"@hello 1 some-token-{number}", {"op": "orders"}).crash()
    assert [usage(machine, key)["sessions"] for key in KEYS] == [2, 2, 9]


def test_with_no_keys_a_client_that_reads_is_not_held_back_by_those_that_do_not():
    machine = Machine(max_kept_bytes=100_000).start()
    answers(machine, "", *bids(2_000))
    deaf = Talk(machine, {"op": "orders"}, capacity=100).send(new(9_000, "buy", 1, "1"))
    (event,) = Talk(machine, new(9_000, "buy", 1, "1")).events()
    assert event["type"] == "accepted" and not deaf.is_closed
