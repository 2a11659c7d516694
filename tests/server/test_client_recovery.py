"""A trading program that crashes, and what it can find out when it comes back."""

import doctest
import json
import subprocess
import sys

import pytest
from support.product import ROOT, eventually, output, read_line, start
from support.served import kinds, new

from shardmarket import Client, InputError, ShardmarketError


def test_the_examples_in_the_manual(serve):
    page, names = str(ROOT / "docs/clients.md"), {"address": serve().address}
    assert doctest.testfile(page, module_relative=False, globs=names) == (0, 7)


def crash_after(server, order, **options):
    script = f"""
import os, shardmarket
shardmarket.Client({server.address!r}, **{options!r}).request({order!r})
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
    printed = [json.loads(line) for line in output(*flags, input="".join(lines)).splitlines()]
    assert [(event["seq"], event["id"]) for event in printed][-2:] == [(3, 3), (4, 4)]
    assert kinds(printed) == ["accepted"] * len(printed)
