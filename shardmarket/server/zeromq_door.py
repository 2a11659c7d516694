"""ZeroMQ: a ROUTER socket for DEALER clients. Each message is one or more whole lines."""

from contextlib import suppress

import zmq
from zmq.utils.monitor import recv_monitor_message

from shardmarket.protocol.addresses import Address
from shardmarket.server.authenticator import Authenticator
from shardmarket.server.connection import Connection, Host
from shardmarket.server.reactor import Reactor

_QUEUED_MESSAGES = 16  # each way, for each client; the rest waits where it is counted
_MOST_IN_A_TURN = 1 << 20
_LEAST_MESSAGE_LIMIT = 4 << 20


class ZeromqConnection(Connection):
    """ZeroMQ can't hang up on one peer, so a closed connection's messages are just ignored."""

    def __init__(
        self, router: "zmq.Socket[bytes]", route: bytes, max_line_bytes: int, key_name: bytes
    ) -> None:
        super().__init__(max_line_bytes, key_name)
        self._router = router
        self._route = route

    def send_some(self, data: bytes) -> int:
        try:
            self._router.send(self._route, zmq.NOBLOCK | zmq.SNDMORE)
            self._router.send(data, zmq.NOBLOCK, copy=False)
        except zmq.Again:
            return 0
        except zmq.ZMQError as error:
            raise OSError(error.errno, error.strerror) from None
        return len(data)


class ZeromqDoor:
    def __init__(
        self,
        address: Address,
        reactor: Reactor,
        host: Host,
        max_line_bytes: int,
        authenticator: Authenticator,
    ) -> None:
        router = self._router = authenticator.new_socket(zmq.ROUTER)
        router.router_mandatory = True
        router.hwm = _QUEUED_MESSAGES
        router.maxmsgsize = max(_LEAST_MESSAGE_LIMIT, 2 * max_line_bytes)
        self._departures = router.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        self.address = authenticator.bind(router, address)
        self._reactor = reactor
        self._host = host
        self._max_line_bytes = max_line_bytes
        self._by_route: dict[bytes, ZeromqConnection] = {}
        self._routes: dict[int, bytes] = {}  # by descriptor, which is all that a departure names
        reactor.watch(router, self._receive)
        reactor.watch(self._departures, self._note_departures)

    def close(self) -> None:
        """Take no more messages. Answers can still leave."""
        self._reactor.unwatch(self._router)

    def _receive(self) -> None:
        received = 0
        while received < _MOST_IN_A_TURN:
            try:
                route, *frames = self._router.recv_multipart(zmq.NOBLOCK, copy=False)
            except zmq.Again:
                return
            connection = self._by_route.get(route.bytes) or self._welcome(route.bytes, frames[0])
            for frame in frames:
                lines = frame.bytes
                received += len(lines) + 64
                if lines and not connection.is_closed:
                    self._host.on_data(connection, lines if lines[-1:] == b"\n" else lines + b"\n")

    def _welcome(self, route: bytes, first: zmq.Frame) -> ZeromqConnection:
        self._note_departures()
        descriptor = int(first.get(zmq.SRCFD))
        self._forget(descriptor)  # a peer that left before its messages were read
        key_name = str(first.get("User-Id")).encode()
        connection = ZeromqConnection(self._router, route, self._max_line_bytes, key_name)
        self._by_route[route] = connection
        self._routes[descriptor] = route
        if self._host.has_room():
            self._host.on_open(connection)
        else:
            connection.is_closed = True
            with suppress(OSError):
                connection.send_some(b"@error too many connections (max_connections)\n")
        return connection

    def _note_departures(self) -> None:
        while self._departures.poll(0):
            self._forget(recv_monitor_message(self._departures)["value"])

    def _forget(self, descriptor: int) -> None:
        if connection := self._by_route.pop(self._routes.pop(descriptor, b""), None):
            self._host.on_data(connection, b"")
