"""FIX over TCP, plain or inside TLS."""

import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from shardmarket.fix.certificates import ServerTls
from shardmarket.protocol.addresses import Address
from shardmarket.server.doors.tcp import TcpDoor, TcpLink
from shardmarket.server.fix_acceptor import FixAcceptor
from shardmarket.server.link import Host, Link
from shardmarket.server.reactor import Reactor

_PLAIN_BYTES = 1 << 18  # encrypted or decrypted at a time


class TlsLink(Link):
    """The host of a plain link, and a link to its own host. `key_name` comes with the handshake,
    which is over before any data is passed on."""

    tells_when_writable = True

    def __init__(
        self,
        carrier: Callable[[Host], Link],
        tls: ServerTls,
        host: Host,
        notify: Callable[[str], None],
    ) -> None:
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._cipher = tls.context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self._clients = tls.clients
        self._host = host
        self._notify = notify
        self._unsent = b""  # encrypted
        self._covered = 0  # the plain bytes in `_unsent`, which count as sent only when it is
        self._carrier = carrier(self)

    def send_some(self, data: bytes) -> int:
        sent = 0
        while sent < len(data):
            if not self._covered:
                self._covered = self._cipher.write(data[sent : sent + _PLAIN_BYTES])
            if not self._push():
                break
            sent, self._covered = sent + self._covered, 0
        return sent

    def set_interest(self, reads: bool, writes: bool) -> None:
        self._carrier.set_interest(reads, writes or bool(self._unsent))

    def close(self) -> None:
        with suppress(OSError):  # it says goodbye, and then would wait for the client's
            self._cipher.unwrap()
        with suppress(OSError):
            self._push()
        self._carrier.close()

    def refusal(self, link: Link) -> str:
        return ""

    def on_open(self, link: Link) -> None: ...

    def on_data(self, link: Link, data: bytes) -> None:
        self._incoming.write(data)
        try:
            plain, has_ended = self._decrypt()
        except ssl.SSLError as error:
            cause = getattr(error, "verify_message", None) or getattr(error, "reason", None)
            cause = cause or error.args[-1]
            self._notify(f"refused a FIX connection: TLS: {cause.lower().replace('_', ' ')}")
            self._host.on_lost(self)
            return
        if plain:
            self._host.on_data(self, plain)
        if has_ended or not data:
            self._host.on_data(self, b"")
        self.on_writable(link)

    def on_writable(self, link: Link) -> None:
        try:
            self._push()
        except OSError:
            self._host.on_lost(self)
        else:
            self._host.on_writable(self)

    def on_lost(self, link: Link) -> None:
        self._host.on_lost(self)

    def _decrypt(self) -> tuple[bytes, bool]:
        """All that has come, and whether the client has said that it is the last."""
        parts = []
        try:
            if not self.key_name:
                self._shake_hands()
            while part := self._cipher.read(_PLAIN_BYTES):
                parts.append(part)
        except ssl.SSLWantReadError:
            return b"".join(parts), False
        return b"".join(parts), True

    def _shake_hands(self) -> None:
        self._cipher.do_handshake()
        # The very certificate must be listed: it is not enough that a listed one signed it.
        name = self._clients.get(self._cipher.getpeercert(binary_form=True) or b"")
        if not name:
            raise ssl.SSLError(0, "its certificate is not in the keys folder")
        self.key_name = name

    def _push(self) -> bool:
        """Whether all that is encrypted has left."""
        self._unsent += self._outgoing.read()
        if self._unsent:
            self._unsent = self._unsent[self._carrier.send_some(self._unsent) :]
        return not self._unsent


class FixDoor(TcpDoor):
    def __init__(
        self, address: Address, reactor: Reactor, acceptor: FixAcceptor, tls: ServerTls | None
    ) -> None:
        super().__init__(address, reactor, acceptor)
        self._acceptor = acceptor
        self._tls = tls

    def admit(self, peer: socket.socket) -> None:
        if self._tls is None:
            super().admit(peer)
        else:
            carrier = partial(TcpLink, peer, self._reactor)
            self._open(TlsLink(carrier, self._tls, self._host, self._acceptor.notify))

    def refusal_bytes(self, cause: str) -> bytes:
        return b""
