"""Publishes market data. A slow subscriber loses some, so everything is numbered."""

import json
import os
from collections.abc import Iterable
from typing import Protocol

from shardmarket.protocol import control
from shardmarket.protocol.topics import HEARTBEAT, topic_of

_BEATS_TO_SUBSCRIBE = 20  # after a snapshot
_BEAT_BYTES = 2_048  # of names in one heartbeat, since a subscriber's queue counts only messages
_NUMBER_BYTES = 16  # beside each name


class PubSocket(Protocol):
    port: int

    def subscribers(self) -> int: ...

    def by_key(self) -> dict[bytes, int]: ...

    def send(self, topic: bytes, body: bytes) -> None: ...


class NoPubSocket:
    port = 0

    def subscribers(self) -> int:
        return 0

    def by_key(self) -> dict[bytes, int]:
        return {}

    def send(self, topic: bytes, body: bytes) -> None:
        """Nobody can listen."""


class Publisher:
    """Numbers count within an epoch. A new one begins whenever changes may have gone unsaid."""

    def __init__(self, pub_socket: PubSocket) -> None:
        self.pub_socket = pub_socket
        self._numbers: dict[bytes, int] = {}
        self._changed: set[bytes] = set()  # since the last heartbeat
        self._epoch = ""
        self._beats = 0
        self._beats_to_wait = 0
        self._is_live = False
        self.new_epoch()

    def is_wanted(self) -> bool:
        """Whether the next batch should be published."""
        was_live, self._is_live = (
            self._is_live,
            bool(self._beats_to_wait or self.pub_socket.subscribers()),
        )
        if self._is_live and not was_live:
            self.new_epoch()  # nothing was published while nobody listened
        return self._is_live

    def expect_subscriber(self) -> None:
        """Begin to number now, so that the snapshot that it starts from stays good."""
        self._beats_to_wait = _BEATS_TO_SUBSCRIBE
        self.is_wanted()

    def new_epoch(self) -> None:
        self._epoch = os.urandom(8).hex()
        self._numbers, self._changed, self._beats = {}, set(), 0

    def publish(self, updates: Iterable[tuple[bytes, bytes]]) -> None:
        for symbol, fields in updates:
            self._numbers[symbol] = self._numbers.get(symbol, 0) + 1
            self._changed.add(symbol)
            self.pub_socket.send(topic_of(symbol), self.numbered(symbol, fields))

    def beat(self, commands: int, trades: int) -> None:
        """Lets a subscriber notice the loss of a symbol's last message."""
        self._beats_to_wait = max(0, self._beats_to_wait - 1)
        if self.is_wanted():
            for latest in self._take_changes():
                self._beats += 1
                heartbeat = {"epoch": self._epoch, "beat": self._beats, "latest": latest}
                heartbeat |= {"commands": commands, "trades": trades}
                self.pub_socket.send(HEARTBEAT, json.dumps(heartbeat).encode())

    def snapshot_head(self) -> bytes:
        return control.snapshot_head(self._epoch, self._beats, self.pub_socket.port)

    def numbered(self, symbol: bytes, fields: bytes) -> bytes:
        number = self._numbers.get(symbol, 0)
        return b'{"epoch":"%b","seq":%d,%b' % (self._epoch.encode(), number, fields[1:])

    def _take_changes(self) -> list[dict[str, int]]:
        """The numbers of the symbols that have changed, in one part or more."""
        parts: list[dict[str, int]] = [{}]
        size = 0
        for symbol in self._changed:
            if size >= _BEAT_BYTES:
                parts.append({})
                size = 0
            parts[-1][symbol.decode()] = self._numbers[symbol]
            size += len(symbol) + _NUMBER_BYTES
        self._changed = set()
        return parts
