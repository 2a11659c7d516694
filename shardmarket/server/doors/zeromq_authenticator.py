"""Makes the server's outward ZeroMQ sockets, and decides who may connect to them (RFC 27)."""

import time
from collections.abc import Collection
from typing import NamedTuple, Protocol

import zmq
from zmq.utils import z85

from shardmarket.protocol.addresses import Address
from shardmarket.server.doors.key_folder import KeyFolder
from shardmarket.server.doors.zeromq_fence import Fence
from shardmarket.server.log import Log
from shardmarket.server.reactor import Reactor, has_message

_LINGER_MS = 1_000
_HANDSHAKE_MS = 10_000
_SECONDS_IN_A_TURN = 0.02  # so that trading goes on through a flood of handshakes


class _Request(NamedTuple):
    envelope: list[bytes]  # what its answer begins with
    host: str


class Guarded(Protocol):
    """The peers of one socket."""

    def catch_up(self) -> None: ...

    def on_grants(self, key_name: bytes, hosts: Collection[str]) -> None:
        """Handshakes of one key were allowed, and ZeroMQ has finished those whose peers remain."""

    def revoke(self, names: Collection[bytes]) -> None: ...


class Authenticator:
    """Each handshake gets a serial number, which ZeroMQ then puts on all of that peer's messages.

    Nothing else about a message tells its connection: a peer picks its own routing id, and
    descriptors are reused.
    """

    def __init__(self, reactor: Reactor, keys: KeyFolder | None, log: Log) -> None:
        self.handshakes = 0
        self.has_keys = keys is not None
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context(io_threads=1)
        self._fence = Fence(self._context) if keys else None
        self._guarded: dict[bytes, Guarded] = {}  # by ZAP domain
        self._valid_from: dict[bytes, int] = {}  # the first serial since a name was last revoked
        self._unanswered: dict[tuple[bytes, bytes], list[_Request]] = {}  # by domain and key
        self._reactor = reactor
        self._keys = keys
        self._log = log
        self._requests = self._context.socket(zmq.ROUTER)
        self._requests.linger = 0
        self._requests.bind("inproc://zeromq.zap.01")
        self._sockets: list[zmq.Socket[bytes]] = []
        reactor.watch_quiet(self._requests, self._answer_all)
        if keys:
            keys.curve.on_revoked.append(self._revoke)

    def new_socket(self, kind: int) -> "zmq.Socket[bytes]":
        socket = self._context.socket(kind)
        socket.linger = _LINGER_MS
        socket.zap_domain = b"shardmarket %d" % len(self._sockets)
        socket.handshake_ivl = _HANDSHAKE_MS
        socket.tcp_keepalive = 1
        socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 15, 5, 3
        if self._keys:
            socket.curve_secretkey = self._keys.secret
            socket.curve_server = True
        self._sockets.append(socket)
        return socket

    def guard(self, socket: "zmq.Socket[bytes]", peers: Guarded) -> None:
        self._guarded[socket.getsockopt_string(zmq.ZAP_DOMAIN).encode()] = peers

    def bind(self, socket: "zmq.Socket[bytes]", address: Address) -> Address:
        socket.ipv6 = ":" in address.host
        try:
            socket.bind(f"tcp://{address}")
        except zmq.ZMQError as error:
            raise OSError(error.errno, zmq.strerror(error.errno or 0)) from None
        port = socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2]
        return address._replace(port=int(port))

    def is_revoked(self, frame: zmq.Frame) -> bool:
        """Whether its sender's key has been revoked or replaced since the handshake."""
        serial, name = sender_of(frame)
        return serial < self._valid_from.get(name, 0)

    def close(self) -> None:
        for socket in self._sockets:
            self._catch_up()  # a monitor whose queue is full can't be disabled
            socket.disable_monitor()
        self._context.destroy()

    def _revoke(self, names: Collection[bytes]) -> None:
        self._valid_from |= dict.fromkeys(names, self.handshakes)
        for peers in self._guarded.values():
            peers.revoke(names)

    def _catch_up(self) -> None:
        for peers in self._guarded.values():
            peers.catch_up()

    def _answer_all(self) -> None:
        """Keys take turns, each with all its requests, so one key's flood delays others little."""
        deadline = time.monotonic() + _SECONDS_IN_A_TURN
        while self._read_requests():
            domain, key = turn = next(iter(self._unanswered))
            self._answer(domain, key, self._unanswered.pop(turn))
            if time.monotonic() > deadline:
                self._reactor.call_soon(self._answer_all)
                return

    def _read_requests(self) -> bool:
        """Whether any is unanswered."""
        while has_message(self._requests):
            frames = self._requests.recv_multipart()
            domain, host, _, _, *credentials = frames[4:]
            turn = domain, b"".join(credentials)
            self._unanswered.setdefault(turn, []).append(_Request(frames[:4], host.decode()))
        return bool(self._unanswered)

    def _answer(self, domain: bytes, key: bytes, requests: list[_Request]) -> None:
        name: bytes | None = b""
        if self._keys:
            self._keys.glance()
            name = self._keys.curve.names.get(z85.encode(key))
        status = b"400" if name is None else b"200"
        self._catch_up()
        for request in requests:
            if name is None:
                self._log.say_of(b"", f"refused an unknown key from {request.host}")
            user = f"{self.handshakes} {(name or b'').hex()}".encode()
            self.handshakes += 1
            self._requests.send_multipart([*request.envelope, status, b"", user, b""])
        if name and self._fence:
            self._fence.wait(self._catch_up)
            self._catch_up()
            self._guarded[domain].on_grants(name, {request.host for request in requests})


def sender_of(frame: zmq.Frame) -> tuple[int, bytes]:
    """The serial number of its connection's handshake, and the name of the key."""
    serial, _, name = str(frame.get("User-Id")).partition(" ")
    return int(serial), bytes.fromhex(name)
