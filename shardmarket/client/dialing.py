"""A client's connection to a server, over plain TCP or ZeroMQ. Neither reconnects by itself:
only a session knows what is safe to send again."""

import os
import socket
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import zmq
from zmq.utils.monitor import recv_monitor_message

from shardmarket.errors import ShardmarketError
from shardmarket.protocol.addresses import Address, parse_address
from shardmarket.protocol.keys import ClientKeys, load_client_keys

_CONNECT_SECONDS = 2.0
_GREETING_SECONDS = 0.5
_AN_AGE_MS = 1 << 29
_READ_BYTES = 1 << 20
_ZEROMQ_GREETING = b"\xff"

KeyPath = str | os.PathLike[str] | None


class Wire(Protocol):
    """Raises OSError once the connection is lost."""

    def wait(self, seconds: float, wants_to_send: bool = False, also: int | None = None) -> bool:
        """For the wire, or for the descriptor `also`. True if that one is readable."""

    def send_some(self, data: bytes) -> int: ...

    def receive(self) -> bytes:
        """What has arrived, perhaps nothing. It never waits for more."""

    def close(self) -> None: ...


class Dialer(Protocol):
    @property
    def address(self) -> Address: ...

    def dial(self) -> Wire: ...


class Target(NamedTuple):
    address: Address
    is_zeromq: bool
    keys: ClientKeys | None

    @classmethod
    def of(cls, address: str, key: KeyPath = None, server_key: KeyPath = None) -> "Target":
        keys = (
            load_client_keys(Path(key), Path(server_key) if server_key else None) if key else None
        )
        is_zeromq = address.startswith("zmq://") or keys is not None
        return cls(parse_address(address.removeprefix("zmq://")), is_zeromq, keys)

    def dial(self) -> Wire:
        return _ZeromqWire(self) if self.is_zeromq else _TcpWire(self.address)

    def zeromq_socket(self, kind: int) -> "zmq.Socket[bytes]":
        made: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        made.linger = 0
        made.ipv6 = ":" in self.address.host
        if self.keys:
            made.curve_publickey, made.curve_secretkey, made.curve_serverkey = self.keys
        return made


class _TcpWire:
    def __init__(self, address: Address) -> None:
        self._address = address
        self._has_heard = False
        self._socket = socket.create_connection(address, _CONNECT_SECONDS)
        if self._socket.getsockname() == self._socket.getpeername():
            self.close()  # with nobody listening, a loopback port can connect to itself
            raise ConnectionRefusedError("Connection refused")
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def wait(self, seconds: float, wants_to_send: bool = False, also: int | None = None) -> bool:
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN | (zmq.POLLOUT if wants_to_send else 0))
        return _wait(poller, seconds, also)

    def send_some(self, data: bytes) -> int:
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0

    def receive(self) -> bytes:
        try:
            data = self._socket.recv(_READ_BYTES)
        except BlockingIOError:
            return b""
        except ConnectionResetError:
            data = b""
        if not self._has_heard and (data or self._greeting()).startswith(_ZEROMQ_GREETING):
            advice = "give a key, or write zmq://HOST:PORT"
            raise ShardmarketError(f"{self._address} speaks ZeroMQ: {advice}")
        if not data:
            raise ConnectionResetError("the server closed the connection")
        self._has_heard = True
        return data

    def close(self) -> None:
        self._socket.close()

    def _greeting(self) -> bytes:
        """ZeroMQ hangs up without a word on a stranger who speaks first, so call and listen."""
        try:
            with socket.create_connection(self._address, _GREETING_SECONDS) as listening:
                return listening.recv(1)
        except OSError:
            return b""


class _ZeromqWire:
    _REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    _LOSSES = zmq.EVENT_DISCONNECTED | zmq.EVENT_CLOSED | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL

    def __init__(self, target: Target) -> None:
        self._address = target.address
        self._socket = target.zeromq_socket(zmq.DEALER)
        self._socket.reconnect_ivl = -1
        self._socket.sndhwm = 16
        self._monitor: Any = self._socket.get_monitor_socket(self._REFUSALS | self._LOSSES)
        self._socket.connect(f"tcp://{target.address}")

    def wait(self, seconds: float, wants_to_send: bool = False, also: int | None = None) -> bool:
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN | (zmq.POLLOUT if wants_to_send else 0))
        poller.register(self._monitor, zmq.POLLIN)
        return _wait(poller, seconds, also)

    def send_some(self, data: bytes) -> int:
        try:
            self._socket.send(data, zmq.NOBLOCK)
        except zmq.Again:
            return 0
        return len(data)

    def receive(self) -> bytes:
        try:
            return self._socket.recv(zmq.NOBLOCK)
        except zmq.Again:
            if not self._monitor.poll(0):
                return b""
        event = recv_monitor_message(self._monitor)["event"]
        if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            raise ShardmarketError(f"{self._address} does not know this key")
        if event & (self._REFUSALS | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL):
            raise ConnectionResetError("the handshake failed; check the keys and the port")
        raise ConnectionResetError("the connection was refused or lost")

    def close(self) -> None:
        self._socket.disable_monitor()
        self._monitor.close(linger=0)
        self._socket.close()


class Subscription:
    """A SUB socket that connects once. ZeroMQ would call again and again, and never say so."""

    def __init__(self, target: Target, port: int, topics: list[bytes]) -> None:
        self.port = port
        self.socket = target.zeromq_socket(zmq.SUB)
        self.socket.reconnect_ivl = _AN_AGE_MS  # with -1, a loss would discard unread messages
        self.has_heard = False
        self._ending = 0
        self._monitor: Any = self.socket.get_monitor_socket(
            zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
        )
        for topic in topics:
            self.socket.subscribe(topic)
        self.socket.connect(f"tcp://{target.address._replace(port=port)}")

    def has_ended(self) -> bool:
        if not self._ending and self._monitor.poll(0):
            self._ending = recv_monitor_message(self._monitor)["event"]
        return bool(self._ending)

    def was_turned_away(self) -> bool:
        return self.has_ended() and self._ending == zmq.EVENT_DISCONNECTED and not self.has_heard

    def close(self) -> None:
        self.socket.disable_monitor()
        self._monitor.close(linger=0)
        self.socket.close()


def _wait(poller: zmq.Poller, seconds: float, also: int | None) -> bool:
    if also is not None:
        poller.register(also, zmq.POLLIN)
    return any(source == also for source, _ in poller.poll(max(0, int(seconds * 1000 + 0.999))))
