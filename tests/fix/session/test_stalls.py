"""A session lives on while the workers give no answers."""

import pytest
from support.fix import has

ORDER = "55=X 54=1 40=2 44=10 38=5"


def beat_through(server, client, seconds):
    """What the client hears in each second of a stall."""
    heard = []
    for _ in range(seconds):
        client.send("0")
        server.stall(1)
        heard.append(client.arrived())
    return heard


def without_times(message):
    return {tag: value for tag, value in message.items() if tag not in (9, 43, 52, 122)}


@pytest.mark.parametrize("is_answered", [True, False])
def test_heartbeats_go_ahead_of_reports_whose_numbers_outlive_a_restart(rig, is_answered):
    server = rig()
    ada = server.client().log_on("108=2")
    for number in range(6):
        ada.send("D", f"11={number} {ORDER}")
    heard = beat_through(server, ada, 12)
    assert [[message[35] for message in second] for second in heard] == [[], ["0"]] * 6
    assert [int(second[0][34]) for second in heard[1::2]] == list(range(2, 8))
    if is_answered:
        first = [ada.expect(f"34={8 + number} 11={number}") for number in range(6)]
        ada.log_out()
        saved = server.acceptor.save()
    server.restart()
    assert not is_answered or server.acceptor.save() == saved
    server.again(ada).log_on().send("2", "7=2 16=13")
    fill, *again = [message for message in ada.rest() if message.get(43)]
    has(fill, "35=4 34=2 36=8")
    assert [(message[34], message[11]) for message in again] == [
        (str(8 + number), str(number)) for number in range(6)
    ]
    assert not is_answered or list(map(without_times, again)) == list(map(without_times, first))


def test_the_time_that_a_sync_takes_does_not_make_the_next_heartbeat_a_tick_late(rig):
    server = rig()
    ada = server.client().log_on("108=1")
    server.acceptor.connections[ada.wire].session.heartbeats.last_sent += 0.01
    assert [len(second) for second in beat_through(server, ada, 1)] == [1]


def test_a_test_request_is_answered_once_and_never_ahead_of_a_report(rig):
    server = rig()
    ada = server.client().log_on("108=0")
    for number in range(70):  # the first few are taken as input, and then the credit is gone
        ada.send("0")
        ada.send("1", f"112=t{number}")
        server.stall(1)
        assert [message[112] for message in ada.arrived()] == [f"t{number}"]
    assert [message.get(112) for message in ada.rest()] == [None] * 70
    ada.send("D", f"11=a {ORDER}")
    ada.send("1", "112=after")
    server.stall(3)
    assert ada.arrived() == []
    ada.expect("11=a")
    ada.expect("112=after")


@pytest.mark.parametrize("has_credit", [True, False])
def test_a_logon_waits_however_long_the_stall(rig, has_credit):
    server = rig()
    bo = server.client("bo").log_on("108=1")
    beat_through(server, bo, 0 if has_credit else 5)
    ada = server.client()
    ada.send("A", "98=0 108=1")
    beat_through(server, bo, 150)
    assert ada.arrived() == []
    ada.expect("35=A 34=1")
    assert ada.rest() == []


def test_an_order_that_we_kept_waiting_is_not_stale(rig):
    server = rig()
    ada = server.client().log_on("108=1")
    beat_through(server, ada, 5)
    ada.send("D", f"11=a {ORDER}")
    assert all(len(second) == 1 for second in beat_through(server, ada, 150))
    assert [message[150] for message in ada.rest() if message[35] != "0"] == ["0"]


def test_no_heartbeat_takes_a_number_while_a_reset_is_unanswered(rig):
    server = rig()
    ada = server.client().log_on("108=1")
    ada.seq = 1
    ada.send("A", "98=0 108=1 141=Y")
    assert not any(beat_through(server, ada, 5))
    ada.expect("35=A 34=1")
    ada.log_out()
    saved = server.acceptor.save()
    server.restart()
    assert server.acceptor.save() == saved


def test_a_stranger_cannot_stay_by_sending_its_logon_slowly(rig):
    server = rig()
    ada = server.client()
    for byte in ada.encode("A", "98=0 108=30")[:22]:
        server.clock.seconds += 0.5
        ada.wire.sendall(bytes([byte]))
        server.settle()
    assert not ada.wire.is_open and "no Logon came" in server.log[-1]


def test_a_client_that_is_silent_itself_is_still_dropped(rig):
    server = rig()
    ada = server.client().log_on("108=2")
    server.stall(10)
    assert [message[35] for message in ada.arrived()] == ["0", "1"]
    ada.expect_end()
