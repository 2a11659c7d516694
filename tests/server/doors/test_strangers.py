"""Neither strangers nor one key can use up a door of a server with keys."""

import os
import resource
import socket
import ssl
import threading
from collections import deque
from contextlib import ExitStack, closing, contextmanager, suppress

import pytest
import zmq
from support.doors import CLIENTS, DOORS, FIX, gets_in, tls_of
from support.fix import FixClient
from support.product import PATIENCE_SECONDS, eventually, output
from support.served import kinds, new

from shardmarket.config.settings import Settings
from shardmarket.protocol.addresses import Address, parse_address
from shardmarket.protocol.clock import Clock
from shardmarket.server.doors import zeromq_peers
from shardmarket.server.doors.key_folder import KeyFolder
from shardmarket.server.doors.peer_limits import Room
from shardmarket.server.doors.strangers import Strangers
from shardmarket.server.doors.zeromq_authenticator import Authenticator
from shardmarket.server.doors.zeromq_pub_socket import ZeromqPubSocket
from shardmarket.server.log import Log
from shardmarket.server.reactor import Reactor

CURVE_GREETING = b"\xff" + bytes(8) + b"\x7f\x03\x01" + b"CURVE".ljust(52, b"\0")


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("strangers") / "keys"
    output("keygen", folder, "ada", "bo", "desk")
    return folder


def tls_hello():
    outgoing = ssl.MemoryBIO()
    with suppress(ssl.SSLWantReadError):
        ssl.create_default_context().wrap_bio(ssl.MemoryBIO(), outgoing, False, "x").do_handshake()
    return outgoing.read()


def few_files():
    resource.setrlimit(resource.RLIMIT_NOFILE, (400, 400))


def open_files(server):
    return len(os.listdir(f"/proc/{server.process.pid}/fd"))


def stranger(address, first_words=b"", source="127.0.0.1"):
    peer = socket.create_connection(parse_address(address), PATIENCE_SECONDS, (source, 0))
    with suppress(OSError):
        peer.sendall(first_words)
    return peer


@contextmanager
def flood(address, first_words):
    """Strangers that keep coming, from an address of their own."""
    is_over, peers = threading.Event(), deque()

    def keep_coming():
        while not is_over.wait(0.001):
            peers.append(stranger(address, first_words, "127.0.0.2"))
            if len(peers) > 300:
                peers.popleft().close()

    thread = threading.Thread(target=keep_coming)
    thread.start()
    try:
        eventually(lambda: len(peers) >= 300)
        yield
    finally:
        is_over.set()
        thread.join()
        for peer in peers:
            peer.close()


@pytest.mark.parametrize("door", DOORS)
def test_key_holders_get_in_past_strangers_who_keep_coming(serve, keys, connect, door):
    flags = "--keys", keys, "--fix", ":0", "--max-connections", 8, "--operators", "desk"
    server = serve(*flags, preexec_fn=few_files)
    with flood(server.said(door), tls_hello() if door == FIX else CURVE_GREETING):
        assert all(gets_in(server, door, keys, connect, name) for name in ("ada", "desk"))
        eventually(lambda: open_files(server) < 250)
    assert "too many connections have shown no key" in server.log()
    server.stop()


def test_a_stranger_gets_a_few_seconds_and_a_quiet_key_holder_stays(serve, keys, connect):
    server, keyless = serve("--keys", keys, "--fix", ":0"), serve(folder="keyless")
    idle_nc, quiet = keyless.connect(), connect(zmq.DEALER, "ada", server.address)
    for peer in [stranger(server.said(door)) for door in DOORS]:
        with peer:
            while peer.recv(100):
                pass
    assert server.log().count("it showed no key in 5 seconds") == 3
    quiet.send_json(new(1, "buy", 1, "5"))
    idle_nc.send(new(1, "buy", 1, "5"))
    assert kinds([quiet.recv_json(), idle_nc.event()]) == ["accepted"] * 2


def test_a_burst_of_key_holders_all_get_in(serve, keys, connect):
    server = serve("--keys", keys)
    dealers = [connect(zmq.DEALER, ("ada", "bo")[n % 2], server.address) for n in range(300)]
    for id, dealer in enumerate(dealers):
        dealer.send_json(new(id, "buy", 1, "5"))
    assert [dealer.recv_json()["id"] for dealer in dealers] == list(range(300))


@pytest.mark.parametrize("speaks", [False, True])
def test_a_key_that_piles_up_connections_loses_only_its_own(serve, keys, connect, speaks):
    server = serve("--keys", keys, "--max-connections", 16)
    quiet = []
    for number in range(200):
        greedy = connect(zmq.DEALER, "bo", server.address)
        if speaks:
            greedy.send(b"\n")
        if number in (0, 100):
            quiet.append(connect(zmq.DEALER, "ada", server.address))
    line = "refused" if speaks else "dropped a ZeroMQ connection of"
    eventually(lambda: f"{line} the key 'bo' from 127.0.0.1:" in server.log())
    assert gets_in(server, CLIENTS, keys, connect, "desk")
    eventually(lambda: open_files(server) < 150)
    for id, dealer in enumerate(quiet):
        dealer.send_json(new(id, "buy", 1, "5"))
        assert dealer.recv_json()["client"] == "ada"


def test_a_certificate_with_many_connections_leaves_room_for_others(serve, keys, connect):
    server, tls = serve("--keys", keys, "--fix", ":0", "--max-connections", 8), tls_of(keys, "bo")
    with ExitStack() as stack:
        for _ in range(12):
            stack.enter_context(FixClient("bo").connect(server.said(FIX), tls).wire)
        eventually(lambda: "refused a FIX connection of the key 'bo' from 127" in server.log())
        assert gets_in(server, FIX, keys, connect, "ada")
    eventually(lambda: open_files(server) < 50)
    assert gets_in(server, FIX, keys, connect, "bo")


@pytest.mark.parametrize("counts_bytes", [True, False])
def test_subscribers_are_shared_among_keys(keys, connect, monkeypatch, counts_bytes):
    def settles(condition):
        return eventually(lambda: reactor.turn(0.01) or condition())

    monkeypatch.setattr(zeromq_peers, "COUNTS_BYTES", counts_bytes)
    lines, reactor = [], Reactor()
    log, settings = Log(Clock(), lines.append), Settings(caps={"desk": {"subscribers": 1}})
    with closing(Authenticator(reactor, KeyFolder(keys, False, log), log)) as authenticator:
        address = Address("127.0.0.1", 0)
        pub = ZeromqPubSocket(address, reactor, authenticator, settings, Room(12, 50), log)
        pub.set_keys([b"ada", b"bo", b"desk"])
        subs = {"bo": [], "desk": [], "ada": []}
        for name, count in ("bo", 12), ("desk", 2), ("ada", 2):
            for _ in range(count):
                subs[name].append(connect(zmq.SUB, name, pub.address))
                settles(lambda: pub.subscribers() + len(lines) == sum(map(len, subs.values())))
        settles(lambda: pub.by_key() == {b"bo": 8, b"desk": 1, b"ada": 2})
        for sub in subs["bo"]:
            sub.close()
        settles(lambda: pub.by_key() == {b"desk": 1, b"ada": 2})
    assert "the rest are kept for other keys" in lines[0] and "caps.subscribers" in lines[-1]


class Guest:
    def __init__(self, host, progress=0):
        self.address, self.is_gone = Address(host, 1), False
        self.progress = lambda: progress

    def hang_up(self):
        self.is_gone = True


@pytest.mark.parametrize(
    ("guests", "loser"),
    [
        ([("10.0.0.1", 0)] * 4, 0),
        ([("10.0.0.1", 64), ("10.0.0.1", 10), ("10.0.0.1", 0), ("10.0.0.1", 0)], 1),
        ([("10.0.0.1", 0), *[("10.0.0.2", 64)] * 3], 1),
        ([("2001:db8:1::1", 0), *[(f"2001:db8::{n}", 0) for n in (1, 2, 3)]], 1),
        ([("::ffff:10.0.0.1", 0), *[("::ffff:10.0.0.2", 0)] * 3], 1),
    ],
)
def test_who_gives_way_in_a_full_pool(guests, loser):
    pool = Strangers("guest", Room(places=3, strangers=2), Log(Clock(), [].append))
    guests = [Guest(*guest) for guest in [*guests, ("10.0.0.1", 0)]]
    for guest in guests:
        pool.add(guest, key_holders=1)
    assert [number for number, guest in enumerate(guests) if guest.is_gone] == [loser]
