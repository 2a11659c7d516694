"""One connection inside TLS."""

import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from shardmarket.protocol.addresses import Address
from shardmarket.server.link import Host, Link

_PLAIN_BYTES = 1 << 18  # encrypted or decrypted at a time


class Keeper(Protocol):
    """The door, which has a link to itself until the handshake is over."""

    def name_of(self, certificate: bytes) -> bytes | None: ...

    def on_proof(self, link: "TlsLink") -> None:
        """Open it at the host, or close it."""

    def on_refusal(self, link: "TlsLink", cause: str) -> None: ...

    def on_close(self, link: "TlsLink") -> None: ...


class TlsLink(Link):
    """The host of a plain link, and a link to its own host, which hears of it only once the
    handshake has given it a `key_name`."""

    tells_when_writable = True

    def __init__(
        self,
        carrier: Callable[[Host], Link],
        address: Address,
        context: ssl.SSLContext,
        keeper: Keeper,
        host: Host,
    ) -> None:
        self.address = address
        self.origin = str(address)
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._cipher = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self._keeper = keeper
        self._host = host
        self._is_closed = False
        self._bytes_sent = 0
        self._unsent = b""  # encrypted
        self._covered = 0  # the plain bytes in `_unsent`, which count as sent only when it is
        self._carrier = carrier(self)
        self.set_interest(True, False)

    def progress(self) -> int:
        return self._bytes_sent

    def hang_up(self) -> None:
        if self.key_name:
            self._host.on_lost(self)
        else:
            self.close()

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
        self._is_closed = True
        self._keeper.on_close(self)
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
            if not (self.key_name or self._shake_hands(has_ended=not data)):
                return
            plain, has_ended = self._decrypt()
        except ssl.SSLError as error:
            cause = getattr(error, "verify_message", None) or getattr(error, "reason", None)
            self._keeper.on_refusal(self, (cause or error.args[-1]).lower().replace("_", " "))
            self.hang_up()
            return
        if plain:
            self._host.on_data(self, plain)
        if (has_ended or not data) and not self._is_closed:
            self._host.on_data(self, b"")
        if not self._is_closed:
            self.on_writable(link)

    def on_writable(self, link: Link) -> None:
        try:
            self._push()
        except OSError:
            self.hang_up()
            return
        if self.key_name:
            self._host.on_writable(self)
        else:
            self.set_interest(True, False)

    def on_lost(self, link: Link) -> None:
        self.hang_up()

    def _decrypt(self) -> tuple[bytes, bool]:
        """All that has come, and whether the client has said that it is the last."""
        parts = []
        try:
            while part := self._cipher.read(_PLAIN_BYTES):
                parts.append(part)
        except ssl.SSLWantReadError:
            return b"".join(parts), False
        return b"".join(parts), True

    def _shake_hands(self, has_ended: bool) -> bool:
        """Whether the host now has the link."""
        try:
            self._cipher.do_handshake()
        except ssl.SSLWantReadError:
            if has_ended:
                self.close()
            else:
                self.on_writable(self._carrier)
            return False
        # The very certificate must be listed: it is not enough that a listed one signed it.
        name = self._keeper.name_of(self._cipher.getpeercert(binary_form=True) or b"")
        if not name:
            raise ssl.SSLError(0, "its certificate is not in the keys folder")
        self.key_name = name
        self._keeper.on_proof(self)
        return not self._is_closed

    def _push(self) -> bool:
        """Whether all that is encrypted has left."""
        self._unsent += self._outgoing.read()
        if self._unsent:
            sent = self._carrier.send_some(self._unsent)
            self._unsent, self._bytes_sent = self._unsent[sent:], self._bytes_sent + sent
        return not self._unsent
