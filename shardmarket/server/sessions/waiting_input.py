"""Bounds the input that has come and is not yet taken, over all connections together."""

from collections import Counter
from collections.abc import Iterable

from shardmarket.config.settings import Settings
from shardmarket.server.sessions.connection import Connection

_COUNTS_TO_THE_LIMIT = 16
_LEAST_BYTES = 4 << 20  # what one `Client` may have under way


class WaitingInput:
    """Past half the limit a link is read only if it must be. ZeroMQ's can't be left unread."""

    def __init__(self, settings: Settings, max_kept_bytes: int) -> None:
        self.used: Counter[bytes] = Counter()  # at the last count
        self._limit = 2 * max(max_kept_bytes, settings.max_unread_bytes, _LEAST_BYTES)
        self._counted = 0
        self._arrived = 0  # since then

    def add(self, size: int) -> None:
        self._arrived += size

    def is_crowded(self) -> bool:
        return self._counted + self._arrived > self._limit // 2

    def is_full(self) -> bool:
        return self._counted + self._arrived > self._limit

    def is_due(self) -> bool:
        return self._arrived > self._limit // _COUNTS_TO_THE_LIMIT or self.is_crowded()

    def count(self, waiting: Iterable[Connection]) -> list[Connection]:
        """Returns those that must go: each time the largest, of the key that has the most."""
        by_key: dict[bytes, list[Connection]] = {}
        self.used, surplus = Counter(), []
        for connection in waiting:
            by_key.setdefault(connection.link.key_name, []).append(connection)
            self.used[connection.link.key_name] += connection.backlog.size
        self._counted, self._arrived = sum(self.used.values()), 0
        while self._counted > self._limit:
            key_name, _ = self.used.most_common(1)[0]
            largest = max(by_key[key_name], key=lambda connection: connection.backlog.size)
            by_key[key_name].remove(largest)
            self.used[key_name] -= largest.backlog.size
            self._counted -= largest.backlog.size
            surplus.append(largest)
        return surplus
