"""A trading program that crashes, and what it can find out when it comes back."""

import doctest
import json
import subprocess
import sys

import pytest
from simulator.machine import Machine
from support.product import ROOT, eventually, output, read_line, shardmarket, start
from support.served import kinds, new

from shardmarket import Client, InputError, ShardmarketError
from shardmarket.client.connector import Connector
from shardmarket.client.session import ClientSession


def test_the_examples_in_the_manual(serve):
    page, names = str(ROOT / "docs/clients.md"), {"address": serve().address}
    assert doctest.testfile(page, module_relative=False, globs=names) == (0, 8)


def crash_after(server, *records, **options):
    script = f"""
import os, shardmarket
client = shardmarket.Client({server.address!r}, **{options!r})
for record in {records!r}:
    client.request(record)
os._exit(9)"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9


def test_a_token_or_a_name_brings_the_fills_and_the_open_orders(serve):
    server = serve()
    crash_after(server, new(1, "sell", 5, "10", client="ada"), token="adas-own-token")
    crash_after(server, new(1, "sell", 5, "10", "Y", client="cy"))
    with Client(server.address) as bo:
        bo.send_all([new(1, "buy", 2, client="bo"), new(1, "buy", 1, None, "Y", client="bo")])
    server.stop()
    server.start("--shards", 2)
    with Client(server.address, token="adas-own-token") as ada, Client(server.address) as cy:
        assert ada.records_sent == 1 and [e["qty"] for e in ada.receive(60)] == [2]
        assert [(e["symbol"], e["qty"]) for e in cy.orders("cy")] == [("Y", 4)]
        assert kinds(cy.receive()) == ["trade"] and cy.orders("cy", "X") == []
        with pytest.raises(InputError, match="control character"):
            cy.orders("c\ny")


@pytest.mark.parametrize("last", [{"op": "cancel"}, {"op": "modify", "qty": 1}, new(2, "buy", 1)])
def test_news_that_was_received_does_not_come_again_after_a_crash(serve, last):
    server = serve("--http", ":0")
    ada = {"client": "ada"}
    crash_after(server, new(1, "sell", 5, "10") | ada, {"symbol": "X", "id": 1} | last | ada)
    eventually(lambda: server.metric("connections") == 0)
    with Client(server.address) as again:
        again.orders("ada")
        assert again.wait() == []


def test_a_look_at_a_clients_orders_leaves_its_news_waiting(serve):
    server = serve("--http", ":0", "--max-unread-bytes", 20_000)

    def all_have_left():
        eventually(lambda: server.metric("sessions") == 0)

    def fill(ids):
        all_have_left()
        with Client(server.address) as bo:
            bo.send_all(new(id, "buy", 1, client="bo") for id in ids)

    with Client(server.address) as ada:
        ada.request(new(1, "sell", 50, "10", client="ada"))
    fill(range(1))
    with Client(server.address) as onlooker:
        assert [order["qty"] for order in onlooker.orders("ada")] == [49]
    fill(range(1, 20))
    for op, last in ("orders", "open"), ("cancel_all", "canceled"):
        printed = output("operate", op, "ada", "--to", server.address).splitlines()
        assert kinds(map(json.loads, printed)) == ["applied", last]
        all_have_left()
    with Client(server.address) as ada:
        assert ada.orders("ada") == [] and kinds(ada.wait()) == ["trade"] * 20 + ["canceled"]


def test_an_exception_leaves_a_named_session_to_be_resumed(serve):
    server = serve()
    with pytest.raises(KeyError), Client(server.address, token="adas-own-token") as first:
        first.request(new(1, "sell", 5, "10"))
        raise KeyError
    with Client(server.address, token=first.token) as second:
        assert second.records_sent == 1 and kinds(second.request(new(2, "buy", 1)))[-1] == "trade"
    with Client(server.address, token=first.token) as third:
        assert third.records_sent == 0
    with pytest.raises(InputError, match="8 to 64"):
        Client(server.address, token="short")


def test_a_crash_cancels_the_orders_of_a_client_that_asked_for_that(serve):
    server = serve()
    crash_after(server, new(1, "sell", 5, "10", client="ada"), cancel_on_disconnect=True)
    with Client(server.address) as ada:
        eventually(lambda: not ada.orders("ada"))
        assert kinds(ada.receive()) == ["canceled"]
    with pytest.raises(ShardmarketError, match="needs a jsonl market"):
        Client(serve("--format", "day", folder="day").address, cancel_on_disconnect=True)


def test_send_with_a_token_goes_on_where_it_was_killed(serve):
    server = serve()
    lines = [json.dumps(new(id, "buy", 1, "5")) + "\n" for id in range(5)]
    flags = "send", "--to", server.address, "--token", "todays-orders"
    with start(*flags) as send:
        for line in lines[:3]:
            send.stdin.write(line.encode())
            read_line(send.stdout)
        send.kill()
    other_file = shardmarket(*flags, input=lines[0])
    assert other_file.status == 2 and "has sent 3 lines" in other_file.err
    printed = [json.loads(line) for line in output(*flags, input="".join(lines)).splitlines()]
    assert [(event["seq"], event["id"]) for event in printed][-2:] == [(3, 3), (4, 4)]
    assert kinds(printed) == ["accepted"] * len(printed)


ORDERS = [json.dumps(new(id, "buy", 1, "5")) + "\n" for id in range(5)]


def cut_short(server, lines):
    """`send` is killed after these lines, and then its session times out."""
    with start("send", "--to", server.address, "--token", "todays-orders") as send:
        for line in lines:
            send.stdin.write(line.encode())
            read_line(send.stdout)
        send.kill()
    eventually(lambda: server.metric("sessions") == 0)


def send_again(server, lines):
    flags = "--to", server.address, "--token", "todays-orders"
    result = shardmarket("send", *flags, input="".join(lines))
    return result, [json.loads(line)["id"] for line in result.out.splitlines()]


@pytest.mark.parametrize("meanwhile", ["nothing", "crash", "stop", "roll"])
def test_send_goes_on_after_its_session_has_ended(serve, tmp_path, meanwhile):
    server = serve("--http", ":0", "--session-timeout", 0)
    cut_short(server, ORDERS[:3])
    output("send", "--to", server.address, input="\n")  # by its answer, the end is journaled
    if meanwhile != "nothing":
        server.kill() if meanwhile == "crash" else server.stop()
        if meanwhile == "roll":
            output("roll", server.folder, tmp_path / "next")
        server = serve(folder="next") if meanwhile == "roll" else server.start()
    other, _ = send_again(server, ORDERS[::-1])
    assert other.status == 2 and "has sent 3 lines, and the input begins with others" in other.err
    result, ids = send_again(server, ORDERS)
    assert (result.status, ids[-2:]) == (0, [3, 4]) and "after line 3" in result.err
    assert "duplicate_id" not in result.out


def test_a_client_learns_how_far_an_ended_session_had_come(serve):
    server = serve("--http", ":0", "--session-timeout", 0)
    crash_after(server, new(1, "sell", 5, "10"), token="adas-own-token")
    eventually(lambda: server.metric("sessions") == 0)
    with Client(server.address, token="adas-own-token") as again:
        assert again.records_sent == 1 and again.request(new(2, "buy", 1))[0]["seq"] == 1


def test_a_finished_send_is_not_repeated_but_its_token_may_send_other_lines(serve):
    server = serve("--max-line-bytes", 100)
    odd = ["{}\r\n", "@bye\n", "x" * 300_000 + "\n", "é\n"]
    assert send_again(server, odd + ORDERS[:3])[1] == [0] * 4 + [0, 1, 2]
    for _ in range(2):
        result, ids = send_again(server, odd + ORDERS[:3])
        assert (result.status, ids) == (0, []) and "sent these 7 lines already" in result.err
    for changed in ORDERS, ORDERS[:2], ORDERS[2:]:
        result, ids = send_again(server, odd + changed)
        assert (result.status, ids) == (2, []) and "the same first line, of 7 lines" in result.err
    assert send_again(server, ORDERS[3:])[1] == [3, 4]
    with start("send", "--to", server.address, "--token", "todays-orders") as live:
        live.stdin.write(ORDERS[0].encode())  # it is not held back to be compared
        assert "duplicate_id" in read_line(live.stdout)


def test_after_a_roll_a_finished_send_is_neither_repeated_nor_skipped(serve, tmp_path):
    server = serve()
    send_again(server, ORDERS)
    server.stop()
    output("roll", server.folder, tmp_path / "next")
    result, ids = send_again(serve(folder="next"), ORDERS)
    assert (result.status, ids) == (2, []) and "sent these 5 lines before a roll" in result.err


def test_a_client_that_is_seldom_called_does_not_blame_a_server_that_is_back():
    machine = Machine().start()

    class Dialer:
        address = "there"

        def dial(self):
            return machine.dial().line

    def poll(seconds):
        machine.run(seconds=seconds)
        connector.pump(0)

    connector = Connector(ClientSession("my-token"), Dialer(), 2, machine.clock)
    for _ in range(2):
        for _ in range(3):
            poll(60)
        assert connector.session.is_welcome
        machine.restart()
    machine.kill()
    with pytest.raises(ShardmarketError, match="can't reach there in 2 s"):
        for _ in range(13):
            poll(60)
