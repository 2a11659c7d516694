"""Reads orders shortly before they are needed. This changes nothing but the time taken.

Matching follows one link at a time, and waits for memory at each. Short loops over many orders
let the processor fetch them side by side.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.core.commands import client_at, command_end, id_at, side_at, symbol_at
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.orders import ladder_number

AHEAD: Final[i64] = 64  # commands or orders; more would push the first out of the cache again

_FITS_THE_CACHE: Final = 20_000  # orders
_FEW_SYMBOLS: Final = 32  # the fronts of their books stay in the cache


@final
class Prefetcher:
    def __init__(self, books: Books, is_venue_feed: bool) -> None:
        self._books: Final = books
        self._is_venue_feed = is_venue_feed
        self._slots = vec[i64]([0] * (2 * AHEAD))
        self._seen: i64 = 0  # what was read is stored, or the compiler would drop the reads

    def before_commands(self, commands: bytes, start: i64) -> None:
        if self._books.orders.slots >= _FITS_THE_CACHE:
            if self._books.has_ids:
                self._fetch_ids(commands, start)
            if self._is_venue_feed:
                self._fetch_named(commands, start)
            elif self._books.symbol_count() >= _FEW_SYMBOLS:
                self._fetch_fronts(commands, start)

    def _fetch_ids(self, commands: bytes, at: i64) -> None:
        index = self._books.index
        seen: i64 = 0
        for _command in range(AHEAD):
            if at < len(commands):
                ladder = ladder_number(symbol_at(commands, at), side_at(commands, at))
                seen ^= index.first_cell(ladder, client_at(commands, at), id_at(commands, at))
                at = command_end(commands, at)
        self._seen = seen

    def _fetch_named(self, commands: bytes, at: i64) -> None:
        """A feed matches nothing: it changes the order that it names, and that order's level."""
        books, orders, index = self._books, self._books.orders, self._books.index
        slots = self._slots  # an order's slot, and then its ladder, for each command
        count: i64 = 0
        seen: i64 = 0
        while count < 2 * AHEAD and at < len(commands):
            ladder = ladder_number(symbol_at(commands, at), side_at(commands, at))
            slots[count] = index.slot_in(index.first_cell(ladder, 0, id_at(commands, at)))
            slots[count + 1] = ladder
            count += 2
            at = command_end(commands, at)
        for at in range(0, count, 2):
            seen ^= orders.id(slots[at]) ^ orders.qty(slots[at])
        for at in range(0, count, 2):
            slot, ladder = slots[at], slots[at + 1]
            side = orders.side(slot) if orders.symbol(slot) == ladder >> 1 else ladder & 1
            ahead, behind = orders.neighbours(slot)
            levels = books.ladder(ladder >> 1, side)
            seen ^= orders.qty(ahead) ^ orders.qty(behind)
            seen ^= levels.first_order_of(0) ^ levels.first_order_of(3) ^ levels.first_order_of(6)
        self._seen = seen

    def _fetch_fronts(self, commands: bytes, start: i64) -> None:
        """For each of the next commands, its own ladder and the orders that it may trade with."""
        orders = self._books.orders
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
