"""The bounds on what one FIX client can cost."""

import pytest
from support.fix import has

ORDER = "55=X 54=1 40=2 44=10 38=5"


def test_only_so_many_finished_orders_are_remembered(rig):
    server = rig(max_finished_ids=3, snapshot_every=20)
    ada = server.client().log_on()
    ada.send("D", f"11=open {ORDER}")
    for name in "abcd":
        ada.send("D", f"11={name} 55=X 54=1 40=1 38=1")
        ada.rest()
    for _ in range(2):
        for name in "open", *"abcd":
            ada.send("H", f"11={name} 55=X 54=1")
        assert [message[39] for message in ada.rest()] == ["0", "8", "4", "4", "4"]
        server.restart()
        server.again(ada).log_on()


def test_a_client_is_told_when_what_it_asks_for_is_gone(rig):
    server = rig(max_resend_bytes=1000)
    ada = server.client().log_on()
    for number in range(20):
        ada.send("D", f"11={number} {ORDER}")
        ada.expect("150=0")
    ada.send("2", "7=1 16=0")
    fill, *kept, news = ada.rest()
    has(fill, f"35=4 34=1 36={kept[0][34]}"), has(kept[-1], "11=19"), has(news, "35=B")
    assert 4 <= len(kept) <= 7 and f"before {kept[0][34]}" in news[58]


def test_a_resend_is_written_only_as_it_is_read_and_few_may_wait(rig):
    server = rig()
    ada = server.client().log_on()
    for _ in range(10):
        ada.send("H", f"11=a 55=X 54=1 790={'x' * 60_000}")
    ada.rest()
    ada.wire.room = 100
    for _ in range(16):
        ada.send("2", "7=1 16=0")
    server.wait(5)
    assert server.acceptor.connections[ada.wire].unread_bytes() < 2 << 20
    assert server.client("bo").log_on().rest() == []
    for _ in range(4):
        ada.send("2", "7=1 16=0")
    server.settle()
    ada.wire.room = 1 << 16
    while (message := ada.receive())[35] != "5":
        has(message, "43=Y")
    assert "ResendRequests" in message[58]


def test_a_message_may_not_be_too_long(rig):
    ada = rig(max_line_bytes=200).client().log_on()
    ada.send("1", f"112={'x' * 200}")
    assert "max_line_bytes" in ada.expect("35=5")[58]
    ada.expect_end()


def test_a_client_that_does_not_read_waits_and_is_then_dropped(rig):
    server = rig(max_unread_bytes=1 << 16)
    ada = server.client().log_on("108=0")
    ada.wire.room = sent = 0
    while ada.wire.is_read and sent < 400:
        ada.send("H", f"11=a 55=X 54=1 790={'x' * 9000}")
        server.settle()
        sent += 1
    assert sent < 400
    server.wait(29)
    assert ada.wire.is_open
    server.wait(2)
    assert not ada.wire.is_open and "unread" in server.log[-2]
    assert server.server.figures()["dropped_clients_total"] == 1
    server.again(ada).log_on().expect("35=2")


@pytest.mark.parametrize(("pause", "is_dropped"), [(4, False), (6, True)])
def test_a_sweep_far_past_the_limit_drops_only_a_client_that_does_not_read(rig, pause, is_dropped):
    server = rig(max_unread_bytes=4_096)
    ada, bo = server.client().log_on(), server.client("bo").log_on()
    for n in range(200):
        ada.send("D", f"11={n} {ORDER}")
    ada.rest()
    ada.wire.room = 0
    bo.send("D", "11=sweep 55=X 54=2 40=1 38=1000")
    server.wait(pause)
    ada.wire.room = 2_000
    assert ada.wire.is_open != is_dropped
    assert is_dropped or [ada.expect("150=F")[11] for _ in range(200)][-1] == "199"


def test_output_has_a_ceiling_however_eagerly_a_client_nibbles(rig):
    server = rig(max_unread_bytes=4_096)
    ada, bo = server.client().log_on(), server.client("bo").log_on()
    ada.send("D", "11=a 55=X 54=1 40=2 44=10 38=1000 111=1")
    ada.rest()
    ada.wire.room = 0
    for n in range(6):
        bo.send("D", f"11={n} 55=X 54=2 40=1 38=50")
        ada.wire.room += 10
        server.wait(0.5)
    assert not ada.wire.is_open and bo.wire.is_open


def test_a_gap_holds_only_so_much(rig):
    ada = rig().client().log_on()
    for seq in range(3, 43):
        ada.send("1", f"112={'x' * 60_000}", seq=seq)
    ada.expect("35=2 7=2")
    ada.send("0")
    ada.send("4", "36=43", seq=0)
    ada.seq = 43
    assert 10 < len(ada.rest()) < 20


def test_the_servers_own_limits_hold_at_this_door(rig):
    server = rig(max_sessions=1, max_symbols=1, max_open_orders=2)
    ada, bo = server.client().log_on(), server.client("bo")
    bo.send("A", "98=0 108=30")
    bo.expect_end()
    ada.send("D", "11=bad 55=UNUSED 54=1 40=3 99=1 38=1 18=6")
    ada.send("D", f"11=a {ORDER}")
    ada.send("D", "11=b 55=Y 54=1 40=1 38=1")
    ada.send("D", f"11=c {ORDER}")
    ada.send("D", f"11=d {ORDER}")
    _, first, no_symbol, second, no_room = ada.rest()
    assert first[150] == second[150] == "0"
    assert "max_symbols" in no_symbol[58] and "max_open_orders" in no_room[58]


def test_a_markets_units_hold_at_this_door(rig):
    ada = rig(price_decimals=2, qty_decimals=3, signed_prices=True).client().log_on()
    for name, terms in enumerate(["2 38=0.001 44=-1", "2 38=0.002 44=0", "1 38=1 44=0"]):
        ada.send("D", f"11={name} 55=X 40=2 54={terms}")
    has(ada.rest()[-2], "11=2 44=0 14=0.003 151=0.997 6=-0.33333333")
