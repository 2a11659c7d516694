"""Plain TCP: a record a line."""

import socket
from contextlib import suppress

from shardmarket.protocol.addresses import Address
from shardmarket.server.connection import Connection, Host
from shardmarket.server.reactor import READ, WRITE, Reactor

_READ_BYTES = 1 << 20


class TcpConnection(Connection):
    tells_when_writable = True

    def __init__(
        self, peer: socket.socket, reactor: Reactor, host: Host, max_line_bytes: int
    ) -> None:
        super().__init__(max_line_bytes)
        peer.setblocking(False)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peer = peer
        self._reactor = reactor
        self._host = host
        self._events = 0

    def send_some(self, data: bytes) -> int:
        try:
            return self._peer.send(data)
        except BlockingIOError:
            return 0

    def set_interest(self, reads: bool) -> None:
        events = (READ if reads else 0) | (WRITE if self.unsent_bytes else 0)
        if events != self._events:
            self._events = events
            self._reactor.watch_plain(self._peer.fileno(), events, self._on_ready)

    def close(self) -> None:
        super().close()
        self.set_interest(False)
        _close_gently(self._peer)

    def _on_ready(self, events: int) -> None:
        if events & WRITE:
            self._host.on_writable(self)
        if events & READ and not self.is_closed:
            try:
                self._host.on_data(self, self._peer.recv(_READ_BYTES))
            except BlockingIOError:
                pass
            except OSError:
                self._host.on_lost(self)


class TcpDoor:
    def __init__(self, address: Address, reactor: Reactor, host: Host, max_line_bytes: int) -> None:
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        self._listener = socket.create_server(address, family=family, backlog=1024)
        self._listener.setblocking(False)
        self.address = Address(*self._listener.getsockname()[:2])
        self._reactor = reactor
        self._host = host
        self._max_line_bytes = max_line_bytes
        reactor.watch_plain(self._listener.fileno(), READ, self._accept)

    def close(self) -> None:
        self._reactor.watch_plain(self._listener.fileno(), 0, self._accept)
        self._listener.close()

    def _accept(self, _events: int) -> None:
        with suppress(OSError):  # the client left before we came to it
            peer, _ = self._listener.accept()
            if self._host.has_room():
                self._host.on_open(
                    TcpConnection(peer, self._reactor, self._host, self._max_line_bytes)
                )
            else:
                peer.setblocking(False)
                with suppress(OSError):
                    peer.send(b"@error too many connections (max_connections)\n")
                _close_gently(peer)


def _close_gently(peer: socket.socket) -> None:
    """Closing with input unread resets the connection, which can destroy our last lines."""
    with suppress(OSError):
        peer.recv(1 << 22)
    peer.close()
