"""Makes the server's outward ZeroMQ sockets, and decides who may connect to them (RFC 27)."""

from collections.abc import Callable

import zmq
from zmq.utils import z85

from shardmarket.protocol.addresses import Address
from shardmarket.protocol.keys import ServerKeys
from shardmarket.server.reactor import Reactor

_LINGER_MS = 1_000


class Authenticator:
    def __init__(
        self, reactor: Reactor, keys: ServerKeys | None, notify: Callable[[str], None]
    ) -> None:
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._keys = keys
        self._notify = notify
        self._requests = self._context.socket(zmq.REP)
        self._requests.linger = 0
        self._requests.bind("inproc://zeromq.zap.01")
        self._sockets: list[zmq.Socket[bytes]] = []
        reactor.watch(self._requests, self._answer)

    def new_socket(self, kind: int) -> "zmq.Socket[bytes]":
        socket = self._context.socket(kind)
        socket.linger = _LINGER_MS
        socket.zap_domain = b"shardmarket"
        socket.tcp_keepalive = 1
        if self._keys:
            socket.curve_secretkey = self._keys.secret
            socket.curve_server = True
        self._sockets.append(socket)
        return socket

    def bind(self, socket: "zmq.Socket[bytes]", address: Address) -> Address:
        socket.ipv6 = ":" in address.host
        try:
            socket.bind(f"tcp://{address}")
        except zmq.ZMQError as error:
            raise OSError(error.errno, zmq.strerror(error.errno or 0)) from None
        port = socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2]
        return address._replace(port=int(port))

    def close(self) -> None:
        self._context.destroy()

    def _answer(self) -> None:
        version, request, _, peer, _, _, *credentials = self._requests.recv_multipart()
        name: bytes | None = b""
        if self._keys:
            name = self._keys.clients.get(z85.encode(credentials[0])) if credentials else None
        if name is None:
            self._notify(f"refused an unknown key from {peer.decode()}")
        status = b"400" if name is None else b"200"
        self._requests.send_multipart([version, request, status, b"", name or b"", b""])
