"""Reads orders shortly before they are needed. This changes nothing but the time taken.

Matching follows one link at a time, and waits for memory at each. Short loops over many orders
let the processor fetch them side by side.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.core.commands import command_end, side_at, symbol_at
from shardmarket.shards.book.books import Books

AHEAD: Final[i64] = 64  # commands or orders; more would push the first out of the cache again

_FITS_THE_CACHE: Final = 20_000  # orders


@final
class Prefetcher:
    def __init__(self, books: Books) -> None:
        self._books: Final = books
        self._slots = vec[i64]([0] * (2 * AHEAD))
        self._seen: i64 = 0  # what was read is stored, or the compiler would drop the reads

    def before_commands(self, commands: bytes, start: i64) -> None:
        """For each of the next commands, its own ladder and the orders that it may trade with."""
        orders = self._books.orders
        if orders.slots < _FITS_THE_CACHE:
            return
        slots = self._slots
        count: i64 = 0
        seen: i64 = 0
        at = start
        while count < 2 * AHEAD and at < len(commands):
            symbol, side = symbol_at(commands, at), side_at(commands, at)
            seen ^= self._books.ladder(symbol, side).first_order_of(2)
            opposite = self._books.ladder(symbol, side ^ 1)
            slots[count] = opposite.first_order_of(0)
            slots[count + 1] = opposite.first_order_of(1)
            count += 2
            at = command_end(commands, at)
        for at in range(count):
            slots[at] = orders.neighbours(slots[at])[1]
        for at in range(count):
            seen ^= orders.qty(slots[at])
        self._seen = seen

    def before_expiry(self, due: vec[i64], start: i64) -> None:
        orders = self._books.orders
        end = min(start + AHEAD, len(due))
        seen: i64 = 0
        for at in range(start, end):
            seen ^= orders.expires(due[at])
        for at in range(start, end):
            ahead, behind = orders.neighbours(due[at])
            seen ^= orders.qty(ahead) ^ orders.qty(behind)
        self._seen = seen
