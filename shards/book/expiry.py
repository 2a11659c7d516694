"""When orders expire: a hierarchical timing wheel.

An entry is filed under the highest base-64 digit in which its time differs from now. Moving the
clock empties the buckets that it passes and files again the one that it lands in, so a move
costs what falls due, however far it goes.

An order that leaves early keeps its entry, because finding it would cost a cache miss. Such
entries are passed over when due, and swept out if they come to outnumber the orders.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.core.commands import NO_TIME
from shardmarket.shards.book.orders import Orders

_DIGIT_BITS: Final[i64] = 6
_DIGITS: Final[i64] = 64
_WHEELS: Final[i64] = 11


@final
class ExpirySchedule:
    def __init__(self, orders: Orders) -> None:
        self._orders = orders
        self._now: i64 = 0
        self._buckets = _empty_buckets()  # each is time, slot, time, slot...
        self._filed = vec[i64]([0] * _WHEELS)  # entries in each wheel
        self._entries: i64 = 0
        self._due = vec[i64]()  # slots

    def add(self, slot: i64, expires: i64) -> None:
        if self._entries > 2 * self._orders.slots + _WHEELS * _DIGITS:
            self._sweep()
        else:
            self._file(slot, expires)

    def advance(self, time: i64) -> bool:
        """Move the clock, and tell whether anything may be due."""
        if time > self._now:
            before = self._now
            self._now = time
            if self._entries:
                self._turn(before, time)
        return len(self._due) > 0

    def take_due(self) -> vec[i64]:
        """Slots to test with `is_due`, in no order and perhaps repeated."""
        due = self._due
        self._due = vec[i64]()
        return due

    def is_due(self, slot: i64) -> bool:
        return NO_TIME < self._orders.expires(slot) <= self._now

    def earliest(self) -> i64:
        """A time before which nothing expires, or NO_TIME if nothing will."""
        if len(self._due):
            return self._now
        for wheel in range(i64(_WHEELS)):
            if self._filed[wheel]:
                digit = _digit(self._now, wheel)
                passed: i64 = 1
                while not len(self._buckets[wheel * _DIGITS + digit + passed]):
                    passed += 1
                shift = wheel * _DIGIT_BITS
                return ((self._now >> shift) + passed) << shift
        return NO_TIME

    def _file(self, slot: i64, expires: i64) -> None:
        if expires <= self._now:
            self._due = append(self._due, slot)
            return
        wheel = _wheel(expires, self._now)
        bucket = wheel * _DIGITS + _digit(expires, wheel)
        self._buckets[bucket] = append(append(self._buckets[bucket], expires), slot)
        self._filed[wheel] += 1
        self._entries += 1

    def _turn(self, before: i64, now: i64) -> None:
        top = _wheel(now, before)
        for wheel in range(top + 1):
            digit = _digit(before, wheel)
            last = _digit(now, wheel) if wheel == top else _DIGITS - 1
            while digit < last and self._filed[wheel]:
                digit += 1
                if len(self._buckets[wheel * _DIGITS + digit]):
                    self._refile(wheel, wheel * _DIGITS + digit)

    def _refile(self, wheel: i64, bucket: i64) -> None:
        entries = self._buckets[bucket]
        self._buckets[bucket] = vec[i64]()
        self._filed[wheel] -= len(entries) >> 1
        self._entries -= len(entries) >> 1
        for at in range(0, len(entries), 2):
            self._file(entries[at + 1], entries[at])

    def _sweep(self) -> None:
        self._buckets = _empty_buckets()
        self._filed = vec[i64]([0] * _WHEELS)
        self._entries = 0
        for slot in range(1, self._orders.slots):
            if self._orders.expires(slot) != NO_TIME:
                self._file(slot, self._orders.expires(slot))


def _empty_buckets() -> vec[vec[i64]]:
    return vec[vec[i64]]([vec[i64]() for _ in range(_WHEELS * _DIGITS)])


def _wheel(time: i64, now: i64) -> i64:
    wheel: i64 = 0
    difference = time ^ now
    while difference >= _DIGITS:
        difference >>= _DIGIT_BITS
        wheel += 1
    return wheel


def _digit(time: i64, wheel: i64) -> i64:
    return time >> (wheel * _DIGIT_BITS) & (_DIGITS - 1)
