"""Sessions and names: who may resume what, when a session ends, and where its events go."""

import json

import pytest
from simulator.machine import Machine
from support.served import kinds, new
from support.talk import Talk

from shardmarket.server.sessions import connection, session

ENDED = "@error the session has ended, and its events are no longer kept"


def is_resumable(machine, token, **wire):
    talk = Talk(machine, f"@hello 1 {token}", **wire)
    return json.loads(talk.lines()[0].removeprefix("@welcome "))["taken"] > 0


def makers(events):
    return [event["maker"] for event in events if event["type"] == "trade"]


@pytest.mark.parametrize(
    ("states", "moves"),
    [(connection.ConnectionState, connection.MOVES), (session.SessionState, session.MOVES)],
)
def test_every_state_is_reached_and_can_come_to_the_end(states, moves):
    def reached_from(state):
        found = {state}
        for _ in states:
            found |= {after for before in found for after in moves[before].values()}
        return found

    first, *_, last = states
    assert reached_from(first) == set(states) and not moves[last]
    assert all(last in reached_from(state) for state in states)


@pytest.mark.parametrize("greeting", ["@resume 1 adas-token 0", "@hello 1 adas-token"])
def test_a_session_belongs_to_its_key(greeting):
    machine = Machine().start()
    ada = Talk(machine, "@hello 1 adas-token", new(1, "sell", 5, "10"), key_name=b"ada")
    heard = Talk(machine, greeting, key_name=b"bo").lines()
    assert heard == [ENDED] if "resume" in greeting else '"taken": 0' in heard[0]
    assert not ada.is_closed and kinds(ada.events()) == ["accepted"]
    assert Talk(machine.restart(), greeting, key_name=b"bo").lines() == heard
    assert kinds(Talk(machine, greeting, key_name=b"ada").events()) == ["accepted"]


def test_a_resume_after_an_unanswered_bye_goes_on_and_the_folder_opens():
    machine = Machine().start()
    orders = [new(id, "buy", 1, "5") for id in range(30)]
    Talk(machine, "@hello 1 my-token", *orders, "@bye", capacity=2500)  # it never reads
    again = Talk(machine, "@resume 1 my-token 0", new(30, "buy", 1, "5"))
    assert [event["id"] for event in again.events()] == list(range(31))
    assert is_resumable(machine.restart(), "my-token")


@pytest.mark.parametrize("misplaced", ["@ack 1", "@hello 1 too-late-now", "@bye x", "@snapshot 5"])
def test_a_misplaced_control_line_ends_a_connection_after_its_answers(misplaced):
    talk = Talk(Machine().start(), new(1, "buy", 1, "5"), misplaced, new(2, "buy", 1, "5"))
    answer, error = talk.lines()
    assert json.loads(answer)["id"] == 1 and error.startswith("@error ") and talk.is_closed


def test_sessions_are_limited_and_the_longest_idle_one_gives_way():
    machine = Machine(max_sessions=3).start()
    maker, *crashed = (Talk(machine, f"@hello 1 token-00{n}", "") for n in range(3))
    assert Talk(machine, "@hello 1 one-too-many").lines() == [
        "@error too many sessions (max_sessions)"
    ]
    for talk in reversed(crashed):
        talk.crash()
    Talk(machine.restart(), "@hello 1 a-newcomer")
    assert Talk(machine, "@resume 1 token-002 0").lines() == [ENDED]
    assert is_resumable(machine, "token-000") and is_resumable(machine, "token-001")


def test_a_key_that_hoards_sessions_loses_its_own():
    machine = Machine(max_sessions=4).start()
    Talk(machine, "@hello 1 adas-token", "", key_name=b"ada").crash()
    for n in range(9):
        Talk(machine, f"@hello 1 bos-token-{n}", key_name=b"bo").crash()
    assert is_resumable(machine, "adas-token", key_name=b"ada")


def test_a_session_ends_when_it_has_had_no_connection_for_long():
    machine = Machine(session_timeout=60).start()
    early, late, quiet = (
        Talk(machine, f"@hello 1 {n}-token", "") for n in ("early", "late", "quiet")
    )
    early.crash()
    machine.run(seconds=40)
    late.crash()
    machine.run(seconds=40)
    assert Talk(machine, "@resume 1 early-token 0").lines() == [ENDED]
    assert is_resumable(machine, "late-token") and not quiet.is_closed


@pytest.mark.parametrize("snapshot_every", [1, 10**6])
@pytest.mark.parametrize("ending", ["crash", "bye", "plain"])
def test_fills_wait_for_the_name_across_a_restart_and_come_once(ending, snapshot_every):
    machine = Machine(snapshot_every=snapshot_every).start()
    greeting = [] if ending == "plain" else ["@hello 1 first-life"]
    first = Talk(machine, *greeting, new(1, "sell", 5, "10", client="ada"))
    first.send("@bye") if ending == "bye" else first.crash()
    Talk(machine, new(1, "buy", 2, client="bo"))
    second = Talk(machine.restart(), "@hello 1 second-life", {"op": "orders", "client": "ada"})
    assert [(e["type"], e.get("qty")) for e in second.events()] == [
        ("trade", 2),
        ("applied", None),
        ("open", 3),
    ]
    second.send("@bye")
    assert makers(Talk(machine, {"op": "orders", "client": "ada"}).events()) == []


def test_a_fill_that_was_sent_but_never_confirmed_goes_to_the_name_and_the_token():
    machine = Machine().start()
    first = Talk(machine, "@hello 1 first-life", new(1, "sell", 5, "10", client="ada"))
    bo = Talk(machine, new(1, "buy", 1, client="bo"))
    first.send("@read 2")
    second = Talk(machine, "@hello 1 second-life", {"op": "orders", "client": "ada"})
    second.events()
    bo.send(new(2, "buy", 2, client="bo"))
    assert second.events() == []
    first.crash()
    assert [event["qty"] for event in second.events()] == [2]
    second.crash()
    assert [event["qty"] for event in Talk(machine, "@hello 1 first-life").events()] == [2]


def test_a_connection_that_speaks_for_both_sides_hears_a_trade_once():
    machine = Machine().start()
    Talk(machine, new(1, "sell", 5, "10", client="ada")).crash()
    both = Talk(machine, new(1, "buy", 1, client="bo"))
    assert makers(both.send({"op": "orders", "client": "ada"}).events()) == [1]


def test_both_names_of_one_ended_session_hear_their_auction_trade():
    machine = Machine().start()
    orders = new(1, "sell", 5, "10", client="ada"), new(2, "buy", 5, "10", client="bo")
    Talk(machine, {"op": "phase", "phase": "call"}, *orders).crash()
    Talk(machine, {"op": "phase", "phase": "open"})
    for name in "ada", "bo":
        assert makers(Talk(machine, {"op": "orders", "client": name}).events()) == [1]


def test_a_key_hears_what_waited_for_it_without_sending_a_record():
    machine = Machine().start()
    Talk(machine, new(1, "sell", 5, "10"), key_name=b"ada").crash()
    Talk(machine, new(1, "buy", 1), key_name=b"bo")
    assert makers(Talk(machine, "@hello 1 adas-token", key_name=b"ada").events()) == [1]


def test_what_waits_is_bounded_and_one_name_cannot_crowd_out_another():
    machine = Machine(max_waiting_bytes=40_000).start()
    asks = new(1, "sell", 1, "9", client="cy"), new(1, "sell", 999, "10", client="ada")
    Talk(machine, *asks).crash()
    Talk(machine, *(new(id, "buy", 1, client="bo") for id in range(500)))
    figures = machine.server.figures()
    notice, *trades, _, _ = Talk(machine, {"op": "orders", "client": "ada"}).events()
    assert (notice["type"], notice["client"]) == ("missed", "ada")
    takers = [trade["taker"] for trade in trades]
    assert takers == list(range(500 - len(takers), 500)) and 20 < len(takers) < 40
    assert figures["discarded_events_total"] == 499 - len(takers)
    assert makers(Talk(machine, {"op": "orders", "client": "cy"}).events()) == [1]


@pytest.mark.parametrize("ending", ["crash", "power cut", "resume", "bye"])
def test_cancel_on_disconnect_takes_that_sessions_orders_and_no_others(ending):
    machine = Machine().start()
    greeting = "@hello 1 my-token cancel_on_disconnect"
    mine = Talk(machine, greeting, new(1, "buy", 1, "5", client="ada"), new(2, "buy", 1, "5", "Y"))
    Talk(machine, new(3, "buy", 1, "5", client="ada"), new(4, "buy", 1, "5", "Y")).crash()
    if ending == "power cut":
        machine.kill()
        machine.disk.cut_power()
        machine.start()
    elif ending == "resume":
        canceled = [e["id"] for e in Talk(machine, greeting).events() if e["type"] == "canceled"]
        assert sorted(canceled) == [1, 2]
    else:
        mine.crash() if ending == "crash" else mine.send("@bye")
    listed = Talk(machine, {"op": "orders", "client": "ada"}, {"op": "orders"}).events()
    assert [event["id"] for event in listed if event["type"] == "open"] == [3, 4]


def test_under_keys_a_stop_is_no_news_to_whoever_sets_it_off():
    machine = Machine().start()
    Talk(machine, new(1, "sell", 9, "10"), key_name=b"cy")
    ada = Talk(machine, new(1, "buy", 3, stop="10"), key_name=b"ada")
    assert kinds(Talk(machine, new(1, "buy", 1), key_name=b"bo").events()) == ["accepted", "trade"]
    assert kinds(ada.events()) == ["accepted", "triggered", "trade"]
