"""Stops: orders that wait until a trade reaches their trigger."""

from collections import deque
from typing import Final, final

from mypy_extensions import i64

from shardmarket.core.commands import BUY, SELL
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.orders import NO_ORDER


@final
class Stops:
    """The triggered stops queue here, so that a cascade is a loop and never recurses."""

    def __init__(self, books: Books) -> None:
        self._books: Final = books
        self._triggered: Final[deque[int]] = deque()

    def trigger(self, symbol: i64, price: i64) -> None:
        """Queue, by entry, the stops that a trade at this price reaches."""
        waiting = self._books.waiting
        if waiting.has_stops():
            reached = waiting.take_triggered(symbol, BUY, price)
            reached += waiting.take_triggered(symbol, SELL, price)
            if reached:
                self._triggered.extend(self._books.orders.by_entry(reached))

    def trigger_one(self, slot: i64) -> None:
        self._triggered.append(slot)

    def take_next(self) -> i64:
        return i64(self._triggered.popleft()) if self._triggered else NO_ORDER
