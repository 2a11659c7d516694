"""Events that go to a client's name: none is lost in silence, and none comes twice."""

import pytest
from simulator.machine import Machine
from support.served import kinds, new
from support.talk import Talk

from shardmarket.server.state import session_records


def look(client):
    return {"op": "orders", "client": client}


def trades(talk):
    return [event["seq"] for event in talk.events() if event["type"] == "trade"]


@pytest.mark.parametrize("snapshot_every", [1, 10**6])
@pytest.mark.parametrize("second_reads", [False, True])
def test_a_fill_outlives_two_sessions_that_crash_without_reading_it(snapshot_every, second_reads):
    """The second has its copy only because it opened the auction."""
    machine = Machine(snapshot_every=snapshot_every).start()
    Talk(machine, {"op": "phase", "phase": "call"}, new(1, "buy", 5, "10", client="bo")).crash()
    owner = Talk(machine, "@hello 1 the-owner", new(1, "sell", 5, "10", client="ada"))
    second = Talk(machine, "@hello 1 the-second", look("ada"), {"op": "phase", "phase": "open"})
    owner.crash()
    events = second.events()
    assert kinds(events).count("trade") == 1
    second.send(f"@read {len(events)}" if second_reads else look("ada"))
    machine.run(seconds=1)
    assert len(trades(Talk(machine.restart(), look("ada")))) == (0 if second_reads else 1)


def test_a_link_that_ends_within_its_greeting_draws_no_news():
    machine = Machine(keys=["ada", "bo"]).start()
    for key, side in (b"ada", "sell"), (b"bo", "buy"):
        Talk(machine, new(1, side, 5, "10"), key_name=key).crash()
    line = machine.dial(b"ada").line
    line.send_some(b"@hello 1 my-to")
    line.end_input()
    machine.run()
    assert len(trades(Talk(machine, "@hello 1 my-token", key_name=b"ada"))) == 1


def test_a_trade_that_one_session_inherits_for_both_sides_passes_on_to_each():
    machine = Machine().start()
    Talk(machine, {"op": "phase", "phase": "call"})
    for name, side in ("ada", "buy"), ("bo", "sell"):
        Talk(machine, new(1, side, 5, "10", client=name)).crash()
    desk = Talk(machine, "@hello 1 the-desks", look("ada"), look("bo"))
    Talk(machine, {"op": "phase", "phase": "open"})
    assert len(trades(desk)) == 1
    desk.crash()
    assert [len(trades(Talk(machine, look(name)))) for name in ("ada", "bo")] == [1, 1]


def test_an_heir_forgets_only_what_can_never_come_to_it_again():
    machine = Machine(snapshot_every=1).start()
    Talk(machine, {"op": "phase", "phase": "call"})
    for name, side, qty in ("ada", "sell", 99), ("cy", "buy", 1):
        Talk(machine, new(1, side, qty, "10", client=name)).crash()
    desk = Talk(machine, look("ada"))
    Talk(machine, {"op": "phase", "phase": "open"}, *[new(2, "buy", 1, client="bo")] * 50).crash()
    assert len(trades(desk)) == 51
    desk.send(look("nobody"), look("nobody")).lines()
    _, snapshot = machine.data_folder().latest_snapshot()
    assert [len(stream[2]) for _, stream in snapshot["event_router"]["streams"]][-1] == 1
    assert trades(desk.send(look("cy"))) == []


@pytest.mark.parametrize("snapshot_every", [1, 10**6])
def test_word_of_discarded_events_waits_until_it_has_been_read(snapshot_every):
    machine = Machine(max_waiting_bytes=0, snapshot_every=snapshot_every).start()
    Talk(machine, new(1, "sell", 5, "10", client="ada")).crash()
    Talk(machine, new(1, "buy", 5, client="bo"))
    unread = Talk(machine.restart(), "@hello 1 first-life", look("ada"))
    assert kinds(unread.events()) == ["missed", "applied"]
    unread.crash()
    reader = Talk(machine, look("ada"), {"op": "fills", "client": "ada"})
    notice, *_, page = reader.events()
    assert (notice["type"], notice["client"], len(page["fills"])) == ("missed", "ada", 1)
    reader.crash()
    assert kinds(Talk(machine, look("ada")).events()) == ["applied"]


def test_a_day_market_tells_of_discarded_events_too():
    machine = Machine(format="day", max_waiting_bytes=0).start()
    Talk(machine, "0 ada SELL X $5 #2 -1").crash()
    Talk(machine, "0 bo BUY X $5 #1 -1")
    told = "missed: events for ada were discarded while it was away"
    assert Talk(machine, "0 ada SELL X $9 #2 -1").lines() == [told]


def test_ended_tokens_are_bounded_and_one_key_cannot_push_out_anothers():
    records = session_records.SessionRecords()
    ending, most = [1, 0, True], session_records.ENDED_TOKENS_KEPT
    ended = [[b"bo", "bos-token", ending], *([b"ada", str(n), ending] for n in range(most + 5))]
    records.restore({"open": [], "next": 1, "ended": ended})
    assert len(records.save()["ended"]) == most and records.ending_of(b"bo", "bos-token")
    assert not records.ending_of(b"ada", "5") and records.ending_of(b"ada", "6")
