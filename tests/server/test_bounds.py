"""No command, connection or watcher can cost the others much. Work is counted, never timed."""

import json

import pytest
from simulator.machine import Machine
from support.served import kinds, new
from support.talk import Talk

from shardmarket.errors import WorkerLost


def entries(machine):
    return list(machine.data_folder().journal.entries(0))


def fill(machine, count):
    Talk(machine, *(new(id, "buy", 1) for id in range(count))).lines()


@pytest.mark.parametrize("greeting", [[], ["@hello 1 my-token"]])
def test_a_client_stuck_past_half_the_limit_is_held_and_then_dropped(greeting):
    machine = Machine(max_unread_bytes=20_000).start()
    stuck = Talk(machine, *greeting, new(1, "sell", 999, "10"), capacity=500)
    fill(machine, 120)
    stuck.send(new(2, "sell", 1, "11"))
    machine.run(seconds=28)
    assert not stuck.is_closed and machine.server.figures()["commands_total"] == 121
    machine.run(seconds=4)
    assert stuck.is_closed and any(
        " dropped connection 1, a client: too much" in n for n in machine.notices
    )
    assert machine.server.figures()["sessions"] == 1


@pytest.mark.parametrize("reads", [True, False])
def test_a_sweep_far_past_the_limit_drops_only_a_client_that_does_not_read(reads):
    machine = Machine(max_unread_bytes=4_096).start()
    maker = Talk(machine, capacity=2_000)
    for id in range(300):
        maker.send(new(id, "sell", 1, "10", time=0, expires=9)).lines()
    Talk(machine, new(1, "buy", 1, "1", "Y", time=9))
    heard = b""
    for _ in range(20):
        machine.run(2, seconds=3)
        heard += maker.wire.line.receive() if reads else b""
    assert maker.is_closed != reads and heard.count(b"expired") == 300 * reads


def test_output_has_a_ceiling_however_eagerly_a_client_nibbles():
    machine = Machine(max_unread_bytes=4_096).start()
    name = "n" * 250
    icebergs = (new(id, "sell", 1000, "10", name, client=name, peak=1) for id in range(10))
    slow = Talk(machine, capacity=2_000)
    for iceberg in icebergs:
        slow.send(iceberg).lines()
    for _ in range(20):
        Talk(machine, new(1, "buy", 500, None, name, client="bo"))
        if not slow.is_closed:
            slow.wire.line.receive()
    assert slow.is_closed


def test_a_session_with_no_connection_ends_once_it_is_past_the_limit():
    machine = Machine(max_unread_bytes=4_096).start()
    Talk(machine, "@hello 1 my-token", new(1, "sell", 999, "10")).crash()
    fill(machine, 60)
    machine.run(seconds=7)
    assert Talk(machine, "@resume 1 my-token 0").lines()[0].startswith("@error the session has")


def test_input_that_cannot_be_held_back_is_limited_too():
    machine = Machine(max_unread_bytes=4_096).start()
    flood = Talk(machine, *["nonsense"] * 40, capacity=2_000, is_like_zeromq=True)
    flood.wire.up.capacity = 1 << 30
    assert not flood.is_closed and flood.send("x" * 60_000 + "\n" * (5 << 20)).is_closed


@pytest.mark.parametrize("listing", ["P", ",P", '"p";;', "\ufeffP"])
def test_a_batch_holds_few_listings_however_they_are_spelled(listing):
    machine = Machine(format="cross", max_unread_bytes=1 << 18).start()
    Talk(machine, *(f"O {id} IBM B 1 5" for id in range(1, 601)))
    lister = Talk(machine, *[listing] * 5_000, capacity=20_000)  # and it does not read
    assert Talk(machine, "X 1").lines() == ["X 1"]
    assert max(entry.header.records for entry in entries(machine)[2:]) <= 2
    assert machine.server.figures()["commands_total"] < 620 and not lister.is_closed


@pytest.mark.parametrize(
    "costly",
    [
        "nonsense",
        {"op": "orders"},
        {"op": "phase", "phase": "open"},
        new(1, "sell", 1000, "11", peak=1),
        new(1, "sell", 1, "11", time=10**15),
    ],
)
def test_costly_records_do_not_keep_another_client_waiting(costly):
    machine = Machine(max_unread_bytes=1 << 18).start()
    Talk(machine, *(new(id, "buy", 1, "5", time=0) for id in range(1000))).lines()
    machine.dial().line.send_some(f"{json.dumps(costly)}\n".encode() * 3_000)
    assert Talk(machine, new(1, "buy", 1, "5", "Y")).events()[0]["seq"] < 1_100


def test_mass_cancels_that_miss_in_many_symbols_do_not_keep_another_client_waiting():
    machine = Machine(max_unread_bytes=1 << 18).start()
    Talk(machine, *(new(1, "buy", 1, "5", f"S{n}") for n in range(1000))).lines()
    machine.dial().line.send_some(b'{"op":"cancel_all","side":"sell"}\n' * 3_000)
    assert Talk(machine, new(1, "buy", 1, "5", "Y")).events()[0]["seq"] < 1_100


def test_a_flood_of_control_lines_is_taken_a_little_at_a_time():
    machine = Machine().start()
    flood = machine.dial().line
    flood.send_some(b"@hello 1 my-token\n" + b"@ack 0\n" * 100_000)
    machine.run(2)
    assert 0 < flood.receive().count(b"@done") < 1_000


def test_open_orders_are_limited_exactly():
    machine = Machine(max_open_orders=3).start()
    crossing = [new(id, "sell" if id % 2 else "buy", 1, "5") for id in range(20)]
    talk = Talk(machine, *crossing)
    machine.run(80)
    assert kinds(talk.events()).count("trade") == 10
    resting = [new(id, "buy", 1, "5", time=1, expires=9) for id in range(4)]
    cancel = {"op": "cancel", "symbol": "X", "id": 0}
    talk.send(
        *resting, new(9, "sell", 1, "6", tif="ioc"), cancel, *resting[3:], new(5, "buy", 1, "5")
    )
    machine.run(40)
    assert [event.get("reason", event["type"]) for event in talk.events()] == [
        *["accepted"] * 3,
        *["invalid", "accepted", "unfilled", "requested", "accepted", "invalid"],
    ]
    talk = Talk(machine.restart(), new(6, "buy", 1, "5"), new(7, "buy", 1, "5", time=9))
    refusal, *others = talk.events()
    assert "max_open_orders" in refusal["message"] and kinds(others)[-1] == "accepted"


def test_a_refused_record_uses_up_no_name_whatever_refuses_it():
    machine = Machine(max_symbols=2, max_clients=3).start()
    ada = Talk(machine, new(1, "buy", 1, "5", "A", time=5), key_name=b"ada")
    for n in range(5):
        faults = {"qty": 0}, {"client": f"c{n}"}, {"time": 4}, {"time": 10**15}
        ada.send(*(new(1, "buy", 1, "5", f"S{n}") | fault for fault in faults))
        ada.send({"op": "limit", "client": f"c{n}", "symbol": f"S{n}"})
    assert kinds(ada.events()) == ["accepted", *["rejected"] * 25]
    assert kinds(Talk(machine.restart(), new(1, "buy", 1, "5", "B", client="bo")).events()) == [
        "accepted"
    ]


@pytest.mark.parametrize("name", ["symbol", "client"])
@pytest.mark.parametrize(
    "miss", [{"op": "cancel", "id": 1}, {"op": "modify", "id": 1, "qty": 1}, {"op": "cancel_all"}]
)
def test_records_that_can_only_miss_leave_names_for_orders(miss, name):
    machine = Machine(**{f"max_{name}s": 20}).start()
    events = Talk(machine, *(miss | {"symbol": "X", name: f"n{n}"} for n in range(30))).events()
    assert [f"max_{name}s" in e.get("message", "") for e in events] == [False] * 18 + [True] * 12
    order = new(1, "buy", 1, "5") | {name: "real"}
    talk = Talk(machine.restart(), order, {"op": "cancel", "id": 1, "symbol": "X", name: "real"})
    assert kinds(talk.events()) == ["accepted", "canceled"]


def test_a_large_snapshot_goes_out_between_orders_and_only_as_fast_as_it_is_read():
    machine = Machine(max_name_bytes=3000).start()
    trader = Talk(machine)
    trader.send(*(new(1, "sell", 1, "10", f"{n:03000}") for n in range(900))).lines()
    watcher = Talk(machine, new(3, "sell", 1, "9", "Y"), "@snapshot", capacity=100_000)
    machine.run(40)
    assert kinds(trader.send(new(4, "buy", 1, None, "Y")).events()) == ["accepted", "trade"]
    [unsent] = [
        c.unsent.size for c in machine.server.acceptor.connections.values() if c.unsent.size
    ]
    assert unsent < 1.5 * 2**20
    text = b""
    while text.count(b"\n") < 3:
        machine.run(2)
        text += watcher.wire.line.receive()
    lines = sorted(text.splitlines())
    assert len(lines[0]) > 2 * 2**20 and kinds(map(json.loads, lines[1:])) == ["accepted", "trade"]
    assert len(json.loads(lines[0].removeprefix(b"@snapshot "))["symbols"]) >= 900


def test_a_message_of_market_data_is_small_and_every_trade_is_in_one():
    machine = Machine().start()
    machine.watchers = 1
    Talk(machine, new(1, "sell", 1000, "10", peak=1), new(2, "buy", 1000))
    bodies = [body for topic, body in machine.published if topic == b"X\n"]
    numbers = [trade["number"] for body in bodies for trade in json.loads(body)["trades"]]
    assert max(map(len, bodies)) < 4_000 and numbers == list(range(1, 1001))


def test_a_heartbeat_is_small_and_every_changed_symbol_is_in_one():
    machine = Machine().start()
    machine.watchers = 1
    Talk(machine, *(new(1, "sell", 1, "10", f"S{n}") for n in range(1000)))
    machine.run(seconds=1)
    bodies = [body for topic, body in machine.published if topic == b"\n"]
    beats = [json.loads(body) for body in bodies]
    assert max(map(len, bodies)) < 4_000 and sum(len(beat["latest"]) for beat in beats) == 1000
    assert [beat["beat"] for beat in beats] == list(range(1, len(beats) + 1))


def test_health_tells_each_state():
    machine = Machine()
    seen = []
    machine.on_wait = lambda: seen.append(machine.server.health())
    server = machine.start().server
    assert seen == ["recovering"] and server.health() == "ok"
    machine.clock.now += 11
    assert server.health() == "stuck"  # the loop has not turned
    machine.run()
    machine.dial().line.send_some(b"nonsense\n")
    machine.run(2)
    for _ in range(12):  # the loop turns, but no worker answers
        assert server.health() == "ok" or machine.clock.now > 1020
        machine.clock.now += 1
        server.step()
    assert server.health() == "stuck"
    server.replace_workers(WorkerLost("it hung"))
    assert server.health() == "recovering"
    machine.run()
    assert server.health() == "ok"
    server.drain()
    assert server.health() == "draining"


def test_a_drain_answers_all_that_had_arrived_and_is_not_kept_up_by_a_trickle():
    machine = Machine(batch_size=4).start()
    early, trickle = machine.dial().line, machine.dial().line
    early.send_some(
        b"".join(b"%b\n" % json.dumps(new(n, "buy", 1, "5")).encode() for n in range(300))
    )
    machine.server.drain()
    for turn in range(600):
        trickle.send_some(b"\n" * (turn % 2))
        machine.run(1, seconds=0.02)
    assert not machine.server and early.receive().count(b"accepted") == 300


def test_a_drain_reads_a_new_link_however_long_its_first_turn_takes():
    machine = Machine().start()
    late = machine.dial().line
    late.send_some(f"{json.dumps(new(1, 'buy', 1, '5'))}\n".encode())
    machine.server.drain()
    machine.run(10, seconds=30)
    assert not machine.server and b"accepted" in late.receive()


def test_a_drain_waits_for_input_that_is_held_back_until_its_client_has_read():
    machine = Machine(max_unread_bytes=20_000).start()
    slow = Talk(machine, new(1, "sell", 999, "10"), capacity=500)
    fill(machine, 120)
    slow.send(new(2, "sell", 1, "11"))
    machine.server.drain()
    machine.run(seconds=1)
    assert kinds(slow.events()).count("accepted") == 2
