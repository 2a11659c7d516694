"""The symbols that a shard owns, and the byte order of their names."""

from typing import Final, final

from shardmarket.core.messages import shard_of


@final
class Symbols:
    """Every shard knows every symbol's number."""

    def __init__(self, shard: int, shards: int) -> None:
        self.is_first_shard: Final = shard == 0
        self._shard = shard
        self._shards = shards
        self._names: Final[list[bytes]] = []
        self._own: Final[list[int]] = []

    def add(self, name: bytes) -> None:
        if name and shard_of(name, self._shards) == self._shard:
            self._own.append(len(self._names))
        self._names.append(name)

    def in_order(self) -> list[int]:
        self._own.sort(key=self._names.__getitem__)
        return self._own

    def by_name(self, symbols: list[int]) -> list[int]:
        return sorted(symbols, key=self._names.__getitem__)
