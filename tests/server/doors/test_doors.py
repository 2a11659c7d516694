"""What a simulation can't see: real sockets, cut under load, and ZeroMQ's own ways."""

import json
import math
import random
import resource
import select
import signal
import socket
import threading
from contextlib import closing, suppress

import pytest
import zmq
from simulator.machine import Machine
from support.product import eventually, output
from support.served import kinds, new
from zmq.auth import load_certificate

from shardmarket import Client, ShardmarketError, Subscriber
from shardmarket.client.dialing import Target
from shardmarket.protocol.addresses import Address
from shardmarket.protocol.clock import Clock
from shardmarket.protocol.control import Greeting
from shardmarket.server.doors.peer_limits import Room
from shardmarket.server.doors.tcp import TcpDoor
from shardmarket.server.doors.zeromq import ZeromqDoor
from shardmarket.server.doors.zeromq_authenticator import Authenticator
from shardmarket.server.log import Log
from shardmarket.server.reactor import Reactor


class CuttingLink:
    """Carries connections to the server, and cuts each of the first few after some bytes."""

    def __init__(self, address, allowances):
        host, _, port = address.rpartition(":")
        self.cuts = 0
        self._far = host, int(port)
        self._allowances = allowances
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with self._listener:
            for allowance in [*self._allowances, 1 << 60]:
                near, _ = self._listener.accept()
                with near, socket.create_connection(self._far) as far, suppress(OSError):
                    self._carry({near: far, far: near}, allowance)

    def _carry(self, other_end, allowance):
        while allowance > 0:
            for end in select.select(list(other_end), [], [])[0]:
                data = end.recv(min(allowance, 1 << 16) or 1)
                if not data:
                    return
                other_end[end].sendall(data)
                allowance -= len(data)
        self.cuts += 1


@pytest.fixture
def keys(tmp_path):
    output("keygen", tmp_path / "keys", "ada", "bo")
    return tmp_path / "keys"


@pytest.fixture
def context():
    made = zmq.Context()
    made.rcvtimeo = 60_000
    yield made
    made.destroy(linger=0)


def keyed(made, keys, name, server_keys=None):
    made.curve_publickey, made.curve_secretkey = load_certificate(keys / f"{name}.key_secret")
    made.curve_serverkey = load_certificate((server_keys or keys) / "server.key")[0]
    return made


@pytest.mark.parametrize("door", ["tcp", "zeromq", "curve"])
def test_each_order_applies_once_over_a_link_that_is_cut_under_load(serve, keys, door):
    flags = {"tcp": [], "zeromq": ["--zmq", ":0"], "curve": ["--keys", keys]}[door]
    server, rng = serve(*flags, "--max-unread-bytes", 400_000), random.Random(door)
    address = server.said("ZeroMQ clients on") if door == "zeromq" else server.address
    link = CuttingLink(address, [rng.randint(1, 250_000) for _ in range(8)])
    how = {"key": keys / "ada.key_secret"} if door == "curve" else {}
    with Client(("zmq://" if door == "zeromq" else "") + link.address, **how) as client:
        client.send_all(new(id, "buy", 1, "5") for id in range(8_000))
        events = client.wait()
    assert [(e["seq"], e["id"], e["type"]) for e in events] == [
        (n, n, "accepted") for n in range(8_000)
    ]
    server.stop()
    assert link.cuts == 8 and "after 8,000 commands" in server.start().log()


def test_messages_that_outlast_their_zeromq_connection_stay_in_their_session(serve, context):
    server = serve("--zmq", ":0", "--http", ":0")
    address = f"tcp://{server.said('ZeroMQ clients on')}"
    first = context.socket(zmq.DEALER)
    first.connect(address)
    first.send(b"@hello 1 my-token\n")
    first.recv()
    lines = [json.dumps(new(id, "buy", 1, "5") | {"client": "c" * 200}) + "\n" for id in range(10)]
    for line in lines:
        first.send_string(line + "\n" * 300_000)  # each takes the server a turn
    first.close(linger=60_000)
    eventually(lambda: server.metric("connections") == 0)
    with Client(f"zmq://{address[6:]}", token="my-token") as again:
        messages_begun = math.ceil(again.records_sent / 300_001)
        assert messages_begun == server.metric("commands_total")


def test_a_routing_id_that_is_used_again_brings_nothing_of_its_former_key(serve, keys, context):
    server = serve("--keys", keys, "--http", ":0")

    def dealer(name):
        made = keyed(context.socket(zmq.DEALER), keys, name)
        made.routing_id = b"trader"
        made.connect(f"tcp://{server.address}")
        return made

    for id in range(5):
        ada = dealer("ada")
        ada.send_json(new(id, "sell", 1, "10"))
        ada.close(linger=60_000)
        eventually(lambda id=id: server.metric("commands_total") == 2 * id + 1)
        eventually(lambda: server.metric("connections") == 0)
        with dealer("bo") as bo:
            bo.send_json(new(id, "buy", 1))
            accepted, trade = map(json.loads, bo.recv().splitlines())
            assert (accepted["client"], trade["buyer"], trade["seller"]) == ("bo", "bo", "ada")
        eventually(lambda: server.metric("connections") == 0)


def test_a_zeromq_client_that_leaves_frees_its_place_and_its_orders(serve, context):
    server = serve("--zmq", ":0", "--max-connections", 1)
    address = server.said("ZeroMQ clients on")
    with context.socket(zmq.DEALER) as dealer:
        dealer.connect(f"tcp://{address}")
        dealer.send(
            b"@hello 1 my-token cancel_on_disconnect\n" + json.dumps(new(1, "buy", 1, "5")).encode()
        )
        while b"accepted" not in dealer.recv():
            pass

    def listing():
        talk = server.connect()
        with suppress(OSError):
            talk.send({"op": "orders"})
            return [line for line in talk.finish() if not line.startswith("@error")]

    assert kinds(map(json.loads, eventually(listing))) == ["applied"]


def test_market_data_itself_needs_a_known_key(serve, keys, context, tmp_path):
    server = serve("--keys", keys)
    output("keygen", tmp_path / "other", "eve")
    stranger = keyed(context.socket(zmq.SUB), tmp_path / "other", "eve", keys)
    keyless, known = context.socket(zmq.SUB), keyed(context.socket(zmq.SUB), keys, "ada")
    for sub in stranger, keyless, known:
        sub.subscribe(b"")
        sub.connect(f"tcp://{server.said('market data on')}")
    for _ in range(3):
        assert known.recv_multipart()[0] == b"\n"
    assert not stranger.poll(0) and not keyless.poll(0)


def test_nothing_that_one_subscriber_sends_silences_the_others(serve, context):
    server = serve("--http", ":0")
    sub, stray = context.socket(zmq.SUB), context.socket(zmq.XSUB)
    sub.subscribe(b"")
    sub.connect(f"tcp://{server.said('market data on')}")
    sub.recv_multipart()
    stray.connect(f"tcp://{server.said('market data on')}")
    for message in b"1", b"\0", b"", b"\1Y":
        stray.send(message)
    eventually(lambda: server.metric("subscribers") == 2)
    stray.close(linger=0)
    eventually(lambda: server.metric("subscribers") == 1)
    server.connect().send(new(1, "sell", 5, "10"))
    assert b"X\n" in (sub.recv_multipart()[0] for _ in range(120))


@pytest.mark.parametrize("door", ["market data on", "ZeroMQ clients on"])
def test_zeromq_peers_cannot_use_up_the_journals_descriptors(serve, door):
    def cap():
        resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200))

    server = serve("--zmq", ":0", "--max-connections", 8, "--snapshot-every", 1, preexec_fn=cap)
    host, _, port = server.said(door).rpartition(":")
    with Client(server.address) as client:
        silent = []
        for id in range(25):
            silent += [socket.create_connection((host, int(port)), 60) for _ in range(10)]
            assert kinds(client.request(new(id, "buy", 1, "5"))) == ["accepted"]
        while silent[-1].recv(100):  # ZeroMQ's greeting, and then the end
            pass
        for peer in silent:
            peer.close()
    assert "can't write" not in server.log()


def test_a_paused_subscriber_loses_messages_and_then_catches_up(serve, context):
    server = serve("--max-unread-bytes", 200_000, "--format", "cross")
    with Client(server.address) as client, Subscriber(server.address) as subscriber:
        client.request("O 1 X S 65535 10")
        eventually(lambda: subscriber.poll(0.1) is not None and subscriber.commands)
        subscriber._socket.disconnect(endpoint := subscriber._socket.last_endpoint)
        client.send_all(f"O {id} X B 1 10" for id in range(2, 1002))
        client.wait()
        subscriber._socket.connect(endpoint.decode())
        (update,) = eventually(subscriber.poll)
    assert (update.missed, len(update.trades), update.depth.asks) == (900, 100, [(10, 64535)])


@pytest.mark.parametrize("has_keys", [False, True])
def test_a_subscriber_that_is_turned_away_says_so_and_may_try_again(serve, keys, has_keys):
    def hears_a_beat(subscriber):
        with suppress(ShardmarketError):
            subscriber.poll(0.1)
        return subscriber.commands

    (settings := keys / "settings.toml").write_text("max_subscribers = 1")
    server = serve("--config", settings, *(["--keys", keys] if has_keys else []))
    how = {"key": keys / "ada.key_secret"} if has_keys else {}
    with Client(server.address, **how) as client:
        client.request(new(1, "buy", 1, "5"))
    with Subscriber(server.address, **how) as first, Subscriber(server.address, **how) as second:
        eventually(lambda: hears_a_beat(first))
        with pytest.raises(ShardmarketError, match="no place for another subscriber"):
            eventually(lambda: second.poll() and False)
        assert not second.is_connected and 2 <= server.log().count("refused a subscriber") <= 4
        first.close()
        eventually(lambda: hears_a_beat(second))


def test_a_subscriber_that_gets_no_connection_for_its_snapshot_says_why(serve):
    server = serve("--max-connections", 1)
    with (
        Client(server.address),
        Subscriber(server.address) as subscriber,
        pytest.raises(ShardmarketError, match="too many connections"),
    ):
        eventually(subscriber.poll)


def test_sigterm_answers_everything_that_the_kernel_holds(serve):
    server = serve("--batch-size", 100)
    client = server.connect()
    client.send(new(0, "buy", 1, "5"))
    client.line()
    server.process.send_signal(signal.SIGSTOP)
    late = server.connect()
    late.send(new(-1, "buy", 1, "5"))
    client.socket.setblocking(False)
    orders = "".join(json.dumps(new(id, "buy", 1, "5")) + "\n" for id in range(1, 20_000)).encode()
    sent = orders[: client.socket.send(orders)].count(b"\n")
    client.socket.settimeout(60)
    server.process.send_signal(signal.SIGTERM)
    server.process.send_signal(signal.SIGCONT)
    assert len(list(iter(client.line, ""))) == sent > 500 and late.event()["id"] == -1
    assert server.process.wait(60) == 0


@pytest.mark.skipif(not hasattr(socket, "TCP_USER_TIMEOUT"), reason="only Linux has this option")
@pytest.mark.parametrize("is_zeromq", [False, True])
@pytest.mark.parametrize("cancels", [False, True])
def test_cancel_on_disconnect_limits_how_long_output_is_retried(is_zeromq, cancels):
    """On loopback no host can vanish, so this looks at what the kernel was told."""
    server, reactor, address = Machine().start().server, Reactor(), Address("127.0.0.1", 0)
    log = Log(Clock())
    with closing(Authenticator(reactor, None, log)) as authenticator:
        if is_zeromq:
            door = ZeromqDoor(address, reactor, server.acceptor, authenticator, 1000, Room(9), log)
        else:
            door = TcpDoor(address, reactor, server.acceptor)
        with closing(door), closing(Target(door.address, is_zeromq, None).dial()) as line:
            greeting = Greeting("my-token", None, cancels).line()
            eventually(lambda: line.send_some(greeting))
            eventually(lambda: reactor.turn(0.0) or server.step() or line.receive())
            (link,) = server.acceptor.connections
            descriptor = link.peer.descriptor if is_zeromq else link._peer.fileno()
            with socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as peer:
                limit = peer.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT)
            server.stop()
    assert limit == (30_000 if cancels else 0)
