"""The server as its clients see it."""

import json
import random
import select
import socket
import threading
import time
import urllib.request
from contextlib import ExitStack, suppress

import pytest
import zmq
from support import cases
from support.product import eventually, output, read_line, start
from support.served import kinds, new

from shardmarket import Client, InputError, ShardmarketError
from shardmarket.cli import serve as serve_command
from shardmarket.protocol.addresses import Address
from shardmarket.server.doors.monitoring import serve_http


@pytest.mark.parametrize("format", ["jsonl", "cross", "day"])
def test_one_client_gets_what_run_prints_and_so_does_replay(serve, format, tmp_path):
    case = cases.ALL[format](random.Random(1), 800)
    server = serve(
        "--format", format, "--shards", 3, "--max-time-step", 10**12, "--snapshot-every", 300
    )
    events = output("run", *["-v"] * (format == "day"), input=case.input).partition("---End")[0]
    lines = case.input.splitlines(keepends=True)
    assert output("send", "--to", server.address, input=b"".join(lines)) == events
    assert server.stop() == "".join(
        output("run", "--totals", input=case.input).splitlines(True)[-5:]
    )
    flags = [*case.flags, "--export-quotes", tmp_path / "quotes"]
    assert output("run", *flags, input=case.input) == case.stdout
    quotes = (tmp_path / "quotes").read_text()
    assert output("replay", server.folder, "--shards", 2, *flags) == case.stdout
    assert (tmp_path / "quotes").read_text() == quotes


def test_a_client_hears_of_its_own_orders_and_of_no_others(serve):
    server = serve("--shards", 2)
    maker, taker, bystander = (server.connect() for _ in range(3))
    maker.send(new(1, "sell", 5, "10", client="m", expires=9))
    assert maker.event()["type"] == "accepted"
    taker.send("nonsense", new(1, "buy", 2, "10", client="t"), new(2, "buy", 1, "1", "Y", time=9))
    refusal, *others = map(json.loads, taker.finish())
    assert (refusal["seq"], refusal["type"], refusal["reason"]) == (1, "rejected", "invalid")
    assert kinds(others) == ["accepted", "trade", "accepted"]
    assert kinds(map(json.loads, maker.finish())) == ["trade", "expired"]
    assert bystander.finish() == []


def test_a_cross_maker_gets_its_own_fill_alone(serve):
    server = serve("--format", "cross")
    maker, taker = server.connect(), server.connect()
    maker.send("O 1 IBM S 5 10", "P")
    assert maker.line() == "P 1 IBM S 5 10.00000"
    taker.send("O 2 IBM B 2 11", "O 1 MSFT B 1 1")
    assert taker.finish() == ["F 2 IBM 2 10.00000", "F 1 IBM 2 10.00000", "E 1 Duplicate order id"]
    assert maker.finish() == ["F 1 IBM 2 10.00000"]


def test_fills_follow_a_named_client_to_its_next_connection(serve):
    server = serve()
    with Client(server.address) as first:
        first.request(new(1, "sell", 5, "10", client="m"))
    with Client(server.address) as second, Client(server.address) as taker:
        second.request(new(2, "sell", 5, "11", client="m"))
        taker.request(new(1, "buy", 1, client="t"))
        assert [event["maker"] for event in second.receive(60)] == [1]


def test_zeromq_clients_trade_with_tcp_clients(serve):
    server = serve("--zmq", ":0")
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.rcvtimeo = 60_000
        dealer.connect(f"tcp://{server.said('ZeroMQ clients on')}")
        dealer.send_json(new(1, "sell", 5, "10"))
        assert dealer.recv_json()["type"] == "accepted"
        with Client(f"zmq://{server.said('ZeroMQ clients on')}") as client:
            assert kinds(client.request(new(2, "buy", 1))) == ["accepted", "trade"]
        server.connect().send(new(3, "buy", 1))
        assert [dealer.recv_json()["taker"] for _ in range(2)] == [2, 3]


def test_one_clients_wrong_time_does_not_stop_the_others(serve):
    server = serve("--format", "day")
    right, wrong = server.connect(), server.connect()
    right.send("10 a SELL X $5 #9 1000", "9 a SELL X $5 #1 -1")
    assert right.line() == "error: time goes backwards, from 10 to 9"
    wrong.send("999999999999 w BUY X $5 #1 0", "500 w BUY X $5 #2 0")
    refusal, trade = wrong.finish()
    assert "max_time_step" in refusal and trade.startswith("w purchased 2")
    right.send("11 b BUY Y $5 #3 2", "12 c SELL Y $5 #3 0")
    assert right.finish() == [trade, "b purchased 3 shares of Y from c for $5/share"]


def test_the_gateways_clock_expires_orders_with_no_traffic_and_replays_exactly(serve):
    server = serve("--clock", "gateway")
    client = server.connect()
    lines = []
    for life in 300, 3_000, 30_000:  # on a busy machine a short one is over on arrival
        client.send(new(1, "buy", 1, "5", time=10**18, expires=int(time.time() * 1000) + life))
        lines.append(client.line())
        if json.loads(lines[-1]).get("reason") != "expired":
            break
    lines.append(client.line())
    assert kinds(map(json.loads, lines[-2:])) == ["accepted", "expired"]
    server.stop()
    assert output("replay", server.folder).splitlines() == lines


def test_an_overlong_line_is_refused_and_the_next_is_read(serve):
    client = serve().connect()
    client.send("x" * 3_000_000, new(1, "buy", 1, "5"))
    refusal, accepted = map(json.loads, client.finish())
    assert "longer than" in refusal["message"] and accepted["type"] == "accepted"


def test_connections_are_limited(serve):
    server = serve("--max-connections", 1)
    first = server.connect()
    assert server.connect().line() == "@error too many connections (max_connections)"
    first.finish()
    Client(server.address).close()


def test_a_client_that_never_reads_is_held_and_then_dropped_while_others_trade(serve):
    server = serve("--max-unread-bytes", 1 << 20)
    stalled = server.connect()
    stalled.send(new(0, "sell", 10**9, "10", client="s"))
    stalled.socket.setblocking(False)
    junk, sent = json.dumps({"op": "cancel", "symbol": "X", "id": 1}).encode() + b"\n", 0
    with suppress(OSError):
        while select.select([], [stalled.socket], [], 0.5)[1] and sent < 1 << 30:
            sent += stalled.socket.send(junk * 1000)
    assert sent < 1 << 30
    with Client(server.address) as other:
        other.send_all(new(id, "buy", 1) for id in range(30_000))
        assert kinds(other.wait()).count("trade") == 30_000
    eventually(lambda: "dropped connection 1, a client" in server.log())


def test_a_session_resumes_from_the_line_that_it_last_read(serve):
    server = serve()
    first = server.connect()
    first.send("@hello 1 my-own-token", new(1, "sell", 1, "5"), new(2, "buy", 1))
    lines = first.finish()
    assert lines[-1] == "@done 2"
    server.kill()
    second = server.start().connect()
    second.send("@resume 1 my-own-token 1", "@bye")
    welcome, *rest = second.finish()
    assert json.loads(welcome.removeprefix("@welcome "))["taken"] == 2
    assert rest == [*[line for line in lines if line[0] != "@"][1:], "@done 2", "@bye"]
    third = server.connect()
    third.send("@resume 1 my-own-token 3")
    assert third.line().startswith("@error the session has ended")


def test_send_streams_and_outlasts_a_restart(serve):
    server = serve()
    with start("send", "--to", server.address) as send:
        for id in 1, 2:
            send.stdin.write(json.dumps(new(id, "buy", 1, "5")).encode() + b"\n")
            assert json.loads(read_line(send.stdout))["seq"] == id - 1
            server.kill()
            server.start()
        assert send.communicate() == (b"", b"") and send.returncode == 0


def test_an_absent_server_is_a_clear_error():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound, but not listening
        with pytest.raises(ShardmarketError, match="can't reach 127.0.0.1.*refused"):
            Client(f"127.0.0.1:{ours.getsockname()[1]}", timeout=0.1)


def test_health_and_metrics(serve):
    server = serve("--http", ":0")
    url = server.said("metrics on")
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    with Client(server.address) as client:
        client.send_all([new(1, "sell", 1, "5"), new(2, "buy", 1), "bad"])
        client.wait()
        metrics = fetch(f"{url}/metrics").read().decode().splitlines()
    assert fetch(f"{url}/health").read() == b"ok\n"
    for figure in "commands_total 3", "trades_total 1", "refused_total 1", "connections 1":
        assert f"shardmarket_{figure}.0" in metrics


@pytest.mark.parametrize("state", ["recovering", "draining", "stuck"])
def test_health_fails_in_any_state_but_ok(state):
    address = serve_http(Address("127.0.0.1", 0), lambda: state, dict)
    with pytest.raises(urllib.error.HTTPError) as failure:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"http://{address}/health"
        )
    assert (failure.value.code, failure.value.read()) == (503, f"{state}\n".encode())


def test_scrapers_cannot_use_up_the_journals_descriptors():
    entered, may_answer = threading.Semaphore(0), threading.Event()

    def health():
        entered.release()
        return "ok" if may_answer.wait(60) else "stuck"

    def scrape():
        scraper = stack.enter_context(socket.create_connection(address, 60))
        scraper.sendall(b"GET /health HTTP/1.0\r\n\r\n")
        return scraper

    def is_answered(scraper):
        with suppress(ConnectionError):
            return b"200" in scraper.recv(100)

    address = serve_http(Address("127.0.0.1", 0), health, dict)
    with ExitStack() as stack:
        held = [scrape() for _ in range(16)]
        assert all(entered.acquire(timeout=60) for _ in held) and not is_answered(scrape())
        may_answer.set()
        assert all(map(is_answered, held)) and eventually(lambda: is_answered(scrape()))


@pytest.mark.parametrize("flag", ["--listen", "--zmq", "--publish", "--http"])
def test_only_loopback_is_served_without_keys(flag):
    """Only the flags are judged here, so that a broken check could open no port."""
    flags = serve_command._parser().parse_args(["--data", "unused", flag, "0.0.0.0:0"])
    with pytest.raises(InputError, match="loopback"):
        serve_command._places(flags)


def test_a_reading_session_may_ask_for_far_more_than_the_limit(serve):
    server = serve("--format", "cross", "--max-unread-bytes", 1 << 20)
    orders = "".join(f"O {id} IBM B 1 {id}\n" for id in range(1, 301)) + "P\n" * 6000
    assert output("send", "--to", server.address, input=orders).count("\n") == 300 * 6000
