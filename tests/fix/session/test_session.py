"""The session layer's rules."""

import pytest
from support.fix import FixClient, framed, has, stamp
from support.product import shardmarket

ORDER = "55=X 54=1 40=2 44=10 38=5"


def outline(messages):
    return [f"{message[34]}:{message[35]}" for message in messages]


def test_silence_brings_a_heartbeat_then_a_test_request_then_the_end(rig):
    server = rig()
    ada = server.client().log_on("108=10")
    server.wait(9.5)
    assert not ada.wire.output
    server.wait(2)
    ada.expect("35=0")
    assert not ada.wire.output
    server.wait(1)
    ada.send("0", f"112={ada.expect('35=1')[112]}")
    server.wait(23)
    assert ada.wire.is_open and outline([ada.receive(), ada.receive()]) == ["4:0", "5:1"]
    server.wait(2)
    ada.expect_end()
    server.again(ada).log_on("108=0")
    server.wait(100)
    assert ada.rest() == []


def test_a_logon_must_come_in_time(rig):
    server = rig()
    ada = server.client()
    for byte in ada.encode("A", "98=0 108=30")[:21]:
        ada.wire.sendall(bytes([byte]))
        server.wait(0.5)
    ada.expect_end()
    assert "no Logon" in server.log[-1]


@pytest.mark.parametrize(
    ("name", "version", "type", "fields", "cause"),
    [
        ("cy", "4.4", "A", "98=0 108=30", "fix.clients"),
        ("ada", "4.4", "A", "98=0 108=30 141=Y", "logged on already"),
        ("bo", "4.3", "A", "98=0 108=30", "'FIX.4.3'"),
        ("bo", "4.4", "0", "", "not a Logon"),
        ("bo", "4.4", "A", "98=1 108=30", "EncryptMethod"),
        ("bo", "4.4", "A", "98=0", "Required tag missing (108)"),
        ("b\no", "4.4", "A", "98=0 108=30", "control character"),
    ],
)
def test_a_refused_logon_changes_nothing(rig, name, version, type, fields, cause):
    server = rig(clients=("ada", "bo"))
    ada, other = server.client().log_on(), server.client(name, version)
    other.send(type, fields)
    other.expect_end()
    assert cause in server.log[-1] and ada.rest() == []


def test_a_logon_needs_our_comp_id_and_a_true_time(rig):
    server = rig(comp_id="OURS")
    now = server.clock.unix()
    for target, time, is_taken in ("X", now, 0), ("OURS", now - 121, 0), ("OURS", now + 99, 1):
        ada = server.client()
        ada.wire.sendall(framed(f"35=A 34=1 49=ada 56={target} 52={stamp(time)} 98=0 108=1"))
        assert bool(ada.receive()) == is_taken


def test_messages_after_a_gap_wait_their_turn(rig):
    ada = rig().client().log_on()
    first, second, third = (ada.encode("D", f"11={name} {ORDER}") for name in "abc")
    ada.wire.sendall(first.replace(b"38=5", b"38=6") + third + second)
    ada.expect("35=2 7=2 16=0")
    ada.wire.sendall(first)
    assert [message[11] for message in ada.rest()] == ["a", "b", "c"]


def test_a_gap_is_asked_for_again_and_a_gap_fill_closes_it(rig):
    server = rig()
    ada = server.client()
    ada.seq = 5
    ada.log_on().expect("35=2 7=1")
    ada.send("1", "112=early")
    server.wait(11)
    ada.send("0")
    ada.expect("35=2 7=1")
    ada.send("4", "123=Y 36=6", seq=1, header="43=Y")
    ada.expect("112=early")
    assert ada.rest() == []


def test_a_low_number_is_a_duplicate_or_the_end(rig):
    server = rig()
    ada, now = server.client().log_on(), stamp(server.clock.unix())
    ada.send("D", f"11=a {ORDER}")
    ada.send("D", f"11=b {ORDER}", seq=2, header=f"43=Y 122={now}")
    ada.send("D", f"11=c {ORDER}", seq=2, header="43=Y")
    assert outline(ada.rest()) == ["2:8", "3:3"]
    ada.send("0", seq=2)
    ada.send("D", f"11=ignored {ORDER}")
    assert "expecting 4 but received 2" in ada.expect("35=5")[58]
    server.wait(2.5)
    ada.expect_end()
    ada.seq = 3
    server.again(ada).send("A", "98=0 108=30")
    ada.expect("35=5")


@pytest.mark.parametrize(("sender", "lag", "reason"), [("bo", 0, 9), ("ada", 130, 10)])
def test_anothers_name_or_a_stale_time_ends_the_session(rig, sender, lag, reason):
    server = rig()
    ada = server.client().log_on()
    forger = FixClient(sender, clock=lambda: server.clock.unix() - lag)
    ada.wire.sendall(forger.encode("D", f"11=a {ORDER}", seq=2))
    ada.expect(f"35=3 45=2 373={reason}")
    ada.expect("35=5")


def test_a_faulty_message_is_rejected_and_counted(rig):
    ada = rig().client().log_on()
    ada.send("D", f"11=a {ORDER} 21=9", header="115=firm 116=desk")
    ada.expect("35=3 45=2 371=21 372=D 373=5 128=firm 129=desk")
    ada.send("R", "131=a 55=X 55=Y")
    ada.expect("35=j 45=3 372=R 380=3")
    ada.send("j", "372=8 380=3")
    ada.send("2", "7=3 16=2")
    ada.expect("35=3 371=16")
    assert ada.rest() == []


def test_a_sequence_reset_only_goes_up(rig):
    ada = rig().client().log_on()
    ada.send("4", "36=50", seq=0)
    ada.send("4", "36=49", seq=0)
    ada.expect("35=3 373=5")
    ada.seq = 50
    assert ada.rest() == []


def test_a_resend_fills_over_the_sessions_own_messages(rig):
    ada = rig().client().log_on()
    for name in "ab":
        ada.send("1", "112=x")
        ada.send("D", f"11={name} {ORDER}")
    assert len(ada.rest()) == 4
    ada.send("2", "7=1 16=0")
    again = ada.rest()
    assert outline(again) == ["1:4", "3:8", "4:4", "5:8", "6:4"]
    assert [message.get(36) for message in again] == ["3", None, "5", None, "7"]
    ada.send("2", "7=4 16=5")
    ada.send("2", "7=900 16=0")
    assert outline(ada.rest()) == ["4:4", "5:8"]


def test_a_reset_frees_the_cl_ord_ids_of_finished_orders_but_not_of_open_ones(rig):
    server = rig()
    ada = server.client().log_on()
    ada.send("D", f"11=open {ORDER}")
    ada.send("D", "11=done 55=X 54=1 40=1 38=1")
    ada.rest()
    ada.log_out()
    older = server.client(version="4.2")
    older.send("A", "98=0 108=30")
    older.expect_end()
    older = server.client(version="4.2")
    older.send("A", "98=0 108=30 141=Y")
    older.send("D", f"11=done {ORDER}")
    older.send("D", f"11=open {ORDER}")
    logon, taken, refused = older.rest()
    has(logon, "8=FIX.4.2 34=1 141=Y"), has(taken, "150=0"), has(refused, "103=6")


def test_reset_on_logon(rig):
    server = rig(reset_on_logon=True)
    for _ in range(2):
        ada = server.client().log_on()
        ada.send("D", "11=a 55=X 54=1 40=1 38=1")
        assert outline(ada.rest()) == ["2:8", "3:8"]
        ada.log_out()
        server.restart()


def test_nothing_is_sent_before_its_entry_is_answered(rig):
    server = rig()
    ada = server.client().log_on()
    ada.send("1", "112=x")
    ada.send("D", f"11=a {ORDER}")
    server.server.step()
    assert server.stages.batches and not ada.wire.output
    server.restart()
    server.again(ada).send("A", "98=0 108=30")
    ada.expect("35=A 34=4")
    ada.send("2", "7=3 16=3")
    ada.expect("11=a 150=0")


@pytest.mark.parametrize("version", ["4.2", "4.4"])
def test_a_logon_may_have_a_password(rig, version):
    ada = rig().client(version=version).log_on("108=30 553=ada 554=word")
    assert ada.rest() == []


def test_only_the_listed_tags_of_a_firms_own_are_skipped(rig):
    ada = rig(skipped_tags=(5001, 20_000)).client().log_on("108=30 5001=x")
    ada.send("D", f"11=a 453=2 448=a 5001=x 448=b 5001=y {ORDER}", header="20000=x")
    ada.expect("150=0 5001= 20000=")
    ada.send("D", f"11=b {ORDER} 5002=x")
    assert "skipped_tags" in ada.expect("35=3 371=5002 373=0")[58]


@pytest.mark.parametrize("value", ["5001", "[110]", '["5001"]', "[true]"])
def test_a_standard_tag_cannot_be_listed_as_skipped(configured, value, tmp_path):
    done = shardmarket("serve", "--data", tmp_path / "data", *configured(f"skipped_tags = {value}"))
    assert done.status == 2 and "fix.skipped_tags" in done.err
