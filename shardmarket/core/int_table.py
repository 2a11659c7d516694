"""A hash table from integer to integer, without the boxing that a dict would cost."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

MISSING: Final[i64] = -1


def scramble(key: i64) -> i64:
    """31 well-mixed bits. The masks make compiled and interpreted arithmetic agree."""
    return (key ^ key >> 29) * 0x2545F4914F6CDD1D >> 33 & 0x7FFFFFFF


@final
class IntTable:
    """Open addressing, at most half full. Keys are not 0, and none is ever removed."""

    def __init__(self, sparse: bool = False) -> None:
        """A sparse table stays an eighth full while it is small, so a look-up seldom collides."""
        self._sparse_cells: i64 = 1 << 14 if sparse else 0
        self._cells = vec[i64]([0] * 16)  # key, value, key, value...
        self._mask: i64 = 14
        self._count: i64 = 0

    def get(self, key: i64) -> i64:
        return self.get_or(key, MISSING)

    def get_or(self, key: i64, default: i64) -> i64:
        at = self._find(key)
        value_at = at + 1
        return self._cells[value_at] if self._cells[at] else default

    def has(self, key: i64) -> bool:
        return self._cells[self._find(key)] != 0

    def add(self, key: i64, amount: i64) -> i64:
        """Add to the key's value, which starts at 0, and return the sum."""
        at = self._find(key)
        total = self._cells[at + 1] + amount
        self._cells[at + 1] = total
        if not self._cells[at]:
            self._cells[at] = key
            self._count += 1
            cells = len(self._cells)
            if self._count * (16 if cells < self._sparse_cells else 4) > cells:
                self._grow()
        return total

    def keys(self) -> vec[i64]:
        cells = self._cells
        return vec[i64]([cells[at] for at in range(0, len(cells), 2) if cells[at]])

    def _find(self, key: i64) -> i64:
        at = scramble(key) & self._mask
        while self._cells[at] != key and self._cells[at]:
            at = (at + 2) & self._mask
        return at

    def _grow(self) -> None:
        old = self._cells
        self._cells = vec[i64]([0] * (2 * len(old)))
        self._mask = len(self._cells) - 2
        for source in range(0, len(old), 2):
            if old[source]:
                at = self._find(old[source])
                self._cells[at] = old[source]
                self._cells[at + 1] = old[source + 1]
