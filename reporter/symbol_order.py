"""A growing set of symbols, walked in the byte order of their names."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i64
from sortedcontainers import SortedList


@final
class SymbolOrder:
    def __init__(self, names: list[bytes]) -> None:
        self._names = names
        self._sorted: SortedList[tuple[bytes, int]] = SortedList()
        self._numbers = vec[i64]()

    def add(self, symbol: i64) -> None:
        self._sorted.add((self._names[symbol], symbol))

    def in_order(self) -> vec[i64]:
        if len(self._numbers) < len(self._sorted):
            self._numbers = vec[i64]([symbol for _, symbol in self._sorted])
        return self._numbers
