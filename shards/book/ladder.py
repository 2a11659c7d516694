"""One side of one book: its price levels, in order.

A level's key is its price, negated for sells, so on both sides the higher key is the better
and the rules are written once.

Levels lie in short sorted runs. The best run is the ladder object itself, so the usual order
touches one small array; a deep book splits off further runs, found by bisection.
"""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Final, final

from librt.strings import BytesWriter, write_i64_le
from librt.vecs import extend, vec
from mypy_extensions import i64

from shardmarket.shards.book.orders import NO_ORDER, Orders

NO_KEY: Final[i64] = -(1 << 62)  # worse than every price

_KEY: Final[i64] = 0
_ENDS: Final[i64] = 1  # last << 32 | first
_SHARES: Final[i64] = 2
_LEVEL: Final[i64] = 3
_FULL_RUN: Final[i64] = 96 * _LEVEL


def key_of(side: i64, price: i64) -> i64:
    """The same function takes a key back to its price."""
    return price * (1 - 2 * side)


@final
class Ladder:
    """A run of levels, worst first. A level is known by its offset, until the run changes."""

    def __init__(self) -> None:
        self.best_key: i64 = NO_KEY
        self._cells = vec[i64]()
        self._end: i64 = 0
        self._floor: i64 = NO_KEY  # lower keys belong to a deeper run
        self._deeper: list[Ladder] | None = None  # worst first
        self._is_summed = False
        self._sum = 0  # of this run's shares

    def best_level(self) -> i64:
        return self._end - _LEVEL

    def first_order(self) -> i64:
        """The order with the best price and time. The ladder must not be empty."""
        return self.first(self._end - _LEVEL)

    def first_order_of(self, depth: i64) -> i64:
        """The first order so many levels from the best, if that is in this run; else NO_ORDER."""
        level = self._end - _LEVEL * (depth + 1)
        return self.first(level) if level >= 0 else NO_ORDER

    def best_price(self, side: i64) -> i64:
        return key_of(side, self.best_key) if self._end else i64(0)

    def best_shares(self) -> i64:
        return self.shares(self._end - _LEVEL) if self._end else i64(0)

    def key(self, level: i64) -> i64:
        return self._cell(level + _KEY)

    def first(self, level: i64) -> i64:
        return self._cell(level + _ENDS) & 0xFFFFFFFF

    def last(self, level: i64) -> i64:
        return self._cell(level + _ENDS) >> 32

    def set_ends(self, level: i64, first: i64, last: i64) -> None:
        self._set_cell(level + _ENDS, last << 32 | first)

    def enqueue(self, level: i64, slot: i64, orders: Orders) -> None:
        if first := self.first(level):
            orders.append(self.last(level), slot)
        self.set_ends(level, first or slot, slot)

    def dequeue(self, level: i64, slot: i64, orders: Orders) -> None:
        """The level must hold another order."""
        if slot == self.first(level):
            self.set_ends(level, orders.next(slot), self.last(level))
        elif slot == self.last(level):
            orders.join(orders.previous(slot), NO_ORDER)
            self.set_ends(level, self.first(level), orders.previous(slot))
        else:
            orders.join(orders.previous(slot), orders.next(slot))

    def queue(self, orders: Orders) -> Iterator[int]:
        """Every slot, best first."""
        for _, _, slot in self.levels():
            while slot:
                yield slot
                slot = orders.next(slot)

    def shares(self, level: i64) -> i64:
        return self._cell(level + _SHARES)

    def add_shares(self, level: i64, change: i64) -> None:
        self._set_cell(level + _SHARES, self.shares(level) + change)
        self._is_summed = False

    def change_shares(self, key: i64, change: i64) -> None:
        """Add to a level of the whole ladder, opening or closing it as need be."""
        run = self.make_room(key)
        level = run.open_level(key)
        run.add_shares(level, change)
        if not run.shares(level):
            self.close_level(run, level)

    def shares_within(self, reach: i64, enough: int | None) -> int:
        """The shares at this key or better, counted until there are enough. O(1) a whole run."""
        shares = 0
        for depth in range(self._run_count()):
            run = self._run(depth)
            if depth and run._floor >= reach:
                shares += run._shares_in_all()
            else:
                shares += run._shares_from(reach, enough)
            if run._floor < reach or (enough is not None and shares >= enough):
                break
        return shares

    def keys_around(self, key: i64, count: int) -> list[int]:
        """So many keys below this one, and as many from it up."""
        runs = [*(self._deeper or ()), self]
        at = runs.index(self.run_for(key))
        near = runs[max(0, at - count) : at + count + 1]
        keys = [int(run.key(level)) for run in near for level in range(0, run._end, _LEVEL)]
        middle = bisect_left(keys, key)
        return keys[max(0, middle - count) : middle + count]

    def write_levels(self, out: BytesWriter, side: i64, most: i64) -> i64:
        """Write price and shares of the best levels, and return how many there are."""
        count: i64 = 0
        for depth in range(self._run_count()):
            run = self._run(depth)
            for level in range(run._end - _LEVEL, -1, -_LEVEL):
                if count == most:
                    return count
                write_i64_le(out, key_of(side, run.key(level)))
                write_i64_le(out, run.shares(level))
                count += 1
        return count

    def shares_at(self, key: i64) -> i64:
        run = self.run_for(key)
        level = run.find(key)
        return run.shares(level) if level >= 0 and run.key(level) == key else i64(0)

    def levels(self) -> Iterator[tuple[int, int, int]]:
        """Key, shares and first order of each level, best first. O(1) a level."""
        for depth in range(self._run_count()):
            run = self._run(depth)
            for level in range(run._end - _LEVEL, -1, -_LEVEL):
                yield run.key(level), run.shares(level), run.first(level)

    def run_for(self, key: i64) -> "Ladder":
        """The run that holds the key, or would. O(1) near the best price, else O(log n)."""
        if key >= self._floor:
            return self
        assert self._deeper is not None
        return self._deeper[_run_number(self._deeper, key)]

    def find(self, key: i64) -> i64:
        """This run's best level that is no better than the key; negative if there is none."""
        level = self._end - _LEVEL
        while level >= 0 and self.key(level) > key:
            level -= _LEVEL
        return level

    def make_room(self, key: i64) -> "Ladder":
        """The run for the key, split first if it is full."""
        run = self.run_for(key)
        if run._end < _FULL_RUN:
            return run
        self._split(run)
        return self.run_for(key)

    def open_level(self, key: i64) -> i64:
        """This run's level with the key, which is added, empty, if it is new."""
        below = self.find(key)
        if below >= 0 and self.key(below) == key:
            return below
        if self._end == len(self._cells):
            self._cells = extend(self._cells, vec[i64]([0] * (4 * _LEVEL)))
        level = below + _LEVEL
        for moved in range(self._end, level, -_LEVEL):
            self._copy_level(moved - _LEVEL, moved)
        self._end += _LEVEL
        self._set_cell(level + _KEY, key)
        self._set_cell(level + _ENDS, NO_ORDER)
        self._set_cell(level + _SHARES, 0)
        self._note_best()
        return level

    def close_level(self, run: "Ladder", level: i64) -> None:
        run._end -= _LEVEL
        for moved in range(level, run._end, _LEVEL):
            run._copy_level(moved + _LEVEL, moved)
        if not run._end:
            self._drop(run)
        self._note_best()

    def _run_count(self) -> i64:
        return 1 if self._deeper is None else len(self._deeper) + 1

    def _run(self, depth: i64) -> "Ladder":
        return self._deeper[-depth] if depth and self._deeper is not None else self

    def _shares_from(self, reach: i64, enough: int | None) -> int:
        shares = 0
        for level in range(self._end - _LEVEL, -1, -_LEVEL):
            if self.key(level) < reach or (enough is not None and shares >= enough):
                break
            shares += int(self.shares(level))
        return shares

    def _shares_in_all(self) -> int:
        """For a deeper run."""
        if not self._is_summed:
            self._sum, self._is_summed = self._shares_from(NO_KEY, None), True
        return self._sum

    def _cell(self, at: i64) -> i64:
        return self._cells[at]

    def _set_cell(self, at: i64, value: i64) -> None:
        self._cells[at] = value  # mypyc skips a reference count if these are plain names

    def _copy_level(self, source: i64, target: i64) -> None:
        self._set_cell(target + _KEY, self._cell(source + _KEY))
        self._set_cell(target + _ENDS, self._cell(source + _ENDS))
        self._set_cell(target + _SHARES, self._cell(source + _SHARES))

    def _note_best(self) -> None:
        self.best_key = self.key(self._end - _LEVEL) if self._end else NO_KEY

    def _split(self, run: "Ladder") -> None:
        """Move the worse half of a run into a new run below it."""
        half: i64 = _FULL_RUN // 2
        worse = Ladder()
        worse._cells = run._cells[:half]
        worse._end = half
        worse._floor = run._floor
        if self._deeper is None:
            self._deeper = []
        number = len(self._deeper) if run is self else int(_run_number(self._deeper, run._floor))
        self._deeper.insert(number, worse)
        run._cells = run._cells[half : run._end]
        run._end -= half
        run._is_summed = False
        run._floor = run._cells[_KEY]

    def _drop(self, empty: "Ladder") -> None:
        deeper = self._deeper
        if not deeper:
            return
        if empty is self:
            below = deeper.pop()
            self._cells = below._cells
            self._end = below._end
            self._floor = below._floor
        else:
            number = _run_number(deeper, empty._floor)
            deeper.pop(number)
            above = deeper[number] if number < len(deeper) else self
            above._floor = empty._floor


def _run_number(runs: list[Ladder], key: i64) -> i64:
    low: i64 = 0
    high: i64 = len(runs) - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if runs[middle]._floor <= key:
            low = middle
        else:
            high = middle - 1
    return low
