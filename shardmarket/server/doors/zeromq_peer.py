"""One TCP connection that ZeroMQ owns. What ZeroMQ has no call for is done to the socket itself."""

import socket
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from shardmarket.protocol.addresses import Address

Found = TypeVar("Found")

# From Linux's `struct tcp_info`: bytes not yet sent, sent, and sent again.
_BYTE_COUNTS = struct.Struct("=144xI52xQQ")
_NOWHERE = Address("", 0)


class Peer:
    """Catch up with the monitor before touching it, or the descriptor may be another's by now."""

    def __init__(self, descriptor: int, earliest_serial: int) -> None:
        self.descriptor = descriptor
        self.earliest_serial = earliest_serial  # its handshake came after it was accepted
        self.is_connected = True
        self.address = _NOWHERE
        self.key_name = b""

    def find_address(self) -> bool:
        """False if it has gone already."""
        self.address = self._borrow(_address_of) or _NOWHERE
        return self.address != _NOWHERE

    def progress(self) -> int:
        """The bytes that ZeroMQ has written to it, or 0 where the system doesn't tell."""
        return (self.with_socket(_bytes_written) or 0) if COUNTS_BYTES else 0

    def hang_up(self) -> None:
        """ZeroMQ notices a socket that is shut down under it."""
        self.with_socket(lambda borrowed: borrowed.shutdown(socket.SHUT_RDWR))

    def with_socket(self, use: Callable[[socket.socket], Found]) -> Found | None:
        """ZeroMQ's thread may close and reuse the descriptor at any time, so check whose it is."""
        return self._borrow(lambda its: use(its) if _address_of(its) == self.address else None)

    def _borrow(self, use: Callable[[socket.socket], Found]) -> Found | None:
        if self.is_connected:
            with suppress(OSError):
                borrowed = socket.socket(fileno=self.descriptor)
                try:
                    return use(borrowed)
                finally:
                    borrowed.detach()
        return None


def _address_of(borrowed: socket.socket) -> Address:
    name = borrowed.getpeername()
    return Address(*name[:2]) if isinstance(name, tuple) else _NOWHERE


def _counts_bytes() -> bool:
    """Linux does, from 4.19."""
    with socket.socket() as probe:
        return sys.platform == "linux" and len(_tcp_info(probe)) == _BYTE_COUNTS.size


def _bytes_written(borrowed: socket.socket) -> int:
    unsent, sent, sent_again = _BYTE_COUNTS.unpack(_tcp_info(borrowed))
    return int(unsent + sent - sent_again)


def _tcp_info(tcp: socket.socket) -> bytes:
    return tcp.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _BYTE_COUNTS.size)


COUNTS_BYTES = _counts_bytes()
