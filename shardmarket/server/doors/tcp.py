"""Plain TCP."""

import socket
from contextlib import suppress

from shardmarket.protocol import control
from shardmarket.protocol.addresses import Address
from shardmarket.server.link import Host, Link
from shardmarket.server.reactor import READ, WRITE, Reactor

_READ_BYTES = 1 << 20
_READS_IN_A_TURN = 3
_MORE_IS_LIKELY = 1 << 16
_BACKLOG = 1024
# A peer that vanishes without a word is noticed in about half a minute.
_KEEPALIVE = {"TCP_KEEPIDLE": 15, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
_UNACKNOWLEDGED_MS = 30_000


class TcpLink(Link):
    tells_when_writable = True

    def __init__(self, peer: socket.socket, origin: Address, reactor: Reactor, host: Host) -> None:
        self.origin = str(origin)
        peer.setblocking(False)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in _KEEPALIVE.items():
            if hasattr(socket, option):
                peer.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
        self._peer = peer
        self._reactor = reactor
        self._host = host
        self._events = 0

    def send_some(self, data: bytes) -> int:
        try:
            return self._peer.send(data)
        except BlockingIOError:
            return 0

    def set_interest(self, reads: bool, writes: bool) -> None:
        events = (READ if reads else 0) | (WRITE if writes else 0)
        if events != self._events:
            self._events = events
            self._reactor.watch_plain(self._peer.fileno(), events, self._on_ready)

    def give_up_early(self) -> None:
        limit_retries(self._peer)

    def close(self) -> None:
        self.set_interest(False, False)
        _close_gently(self._peer)

    def _on_ready(self, events: int) -> None:
        if events & self._events & WRITE:
            self._host.on_writable(self)
        for _ in range(_READS_IN_A_TURN):
            if not (events & self._events & READ and self._read() >= _MORE_IS_LIKELY):
                return

    def _read(self) -> int:
        try:
            data = self._peer.recv(_READ_BYTES)
        except BlockingIOError:
            return 0
        except OSError:
            self._host.on_lost(self)
            return 0
        self._host.on_data(self, data)
        return len(data)


class TcpDoor:
    def __init__(self, address: Address, reactor: Reactor, host: Host) -> None:
        self._listener = socket.create_server(address, family=address.family(), backlog=_BACKLOG)
        self._listener.setblocking(False)
        self.address = Address(*self._listener.getsockname()[:2])
        self._reactor = reactor
        self._host = host
        reactor.watch_plain(self._listener.fileno(), READ, self._accept)

    def admit(self, peer: socket.socket, origin: Address) -> None:
        self._open(TcpLink(peer, origin, self._reactor, self._host))

    def most_in_a_turn(self) -> int:
        return _BACKLOG

    def refusal_bytes(self, cause: str) -> bytes:
        return control.error(cause)

    def _open(self, link: Link) -> None:
        if cause := self._host.refusal(link):
            with suppress(OSError):
                link.send_some(self.refusal_bytes(cause))
            link.close()
        else:
            self._host.on_open(link)

    def close(self) -> None:
        """Let in those who have already connected, and nobody after them."""
        self._accept(READ)
        self._reactor.watch_plain(self._listener.fileno(), 0, self._accept)
        self._listener.close()

    def _accept(self, _events: int) -> None:
        with suppress(OSError):  # nobody else is waiting
            for _ in range(self.most_in_a_turn()):
                peer, origin = self._listener.accept()
                self.admit(peer, Address(*origin[:2]))


def limit_retries(peer: socket.socket) -> None:
    """Keepalives pause while output is unacknowledged, and Linux retries that for 15 minutes."""
    if option := getattr(socket, "TCP_USER_TIMEOUT", None):
        peer.setsockopt(socket.IPPROTO_TCP, option, _UNACKNOWLEDGED_MS)


def _close_gently(peer: socket.socket) -> None:
    """Closing with input unread resets the connection, which can destroy our last lines."""
    with suppress(OSError):
        peer.recv(1 << 22)
    peer.close()
