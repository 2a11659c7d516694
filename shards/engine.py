"""The engine: books, rules and clock together, driven one command at a time."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.core.commands import BUY, NEW, SELL, Command
from shardmarket.core.events import (
    COMMAND_STEP,
    EXPIRED,
    EXPIRY_STEP,
    EXTREME,
    LISTED,
    QUOTE,
    REQUOTE_STEP,
    SAMPLE,
    STEPS,
)
from shardmarket.core.options import ShardOptions
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.prefetch import AHEAD, Prefetcher
from shardmarket.shards.event_log import EventLog
from shardmarket.shards.feed_handler import FeedHandler
from shardmarket.shards.matcher import Matcher
from shardmarket.shards.observer import BookObserver


@final
class Engine:
    def __init__(self, options: ShardOptions) -> None:
        books = Books(options)
        log = EventLog(books, options.wanted_events)
        self.books: Final = books
        self.log: Final = log
        self.prefetcher: Final = Prefetcher(books)
        self.touched: set[int] | None = None  # set it to learn which books change
        self._matcher: Final = Matcher(books, log, options.format.seller_sets_price)
        self._feed_handler: Final = FeedHandler(books, log)
        self._observer: Final = BookObserver(options, books, log)
        self._is_venue_feed = options.format.is_venue_feed

    def add_symbol(self) -> None:
        self.books.add_symbol()
        self._observer.add_symbol()

    def apply(self, command: Command) -> None:
        log = self.log
        log.position = command.index * STEPS + COMMAND_STEP
        log.time = command.time
        obeyed = (
            self._feed_handler.apply(command)
            if self._is_venue_feed
            else self._matcher.apply(command)
        )
        if log.wanted & EXTREME and obeyed and command.op == NEW:
            self._observer.note_order(command)
        if log.wanted & QUOTE and obeyed:
            self._observer.note_quote(command.symbol)
        if log.wanted & SAMPLE:
            self._observer.count_toward_sample(command.symbol)
        if self.touched is not None:
            self.touched.add(command.symbol)

    def move_clock(self, index: i64, time: i64) -> None:
        """Expire what is due before the command at `index`."""
        if self.books.expiry.advance(time):
            self.log.time = time
            self._expire(index, self.books.expiry.take_due())

    def _expire(self, index: i64, due: vec[i64]) -> None:
        books = self.books
        log = self.log
        if log.wanted & EXPIRED:
            due = self._in_expiry_order(due)
        follows_symbols = log.wanted & QUOTE or self.touched is not None
        symbols: set[int] = set()
        log.position = index * STEPS + EXPIRY_STEP
        for at in range(len(due)):
            if at % AHEAD == 0:
                self.prefetcher.before_expiry(due, at)
            slot = due[at]
            if books.expiry.is_due(slot):
                if follows_symbols:
                    symbols.add(books.orders.symbol(slot))
                log.resting(EXPIRED, slot, books.orders.qty(slot))
                books.remove(slot)
        if log.wanted & QUOTE:
            log.position = index * STEPS + REQUOTE_STEP
            for symbol in sorted(symbols):
                self._observer.note_quote(symbol)
        if self.touched is not None:
            self.touched |= symbols

    def _in_expiry_order(self, due: vec[i64]) -> vec[i64]:
        orders = self.books.orders
        keyed: list[tuple[int, int, int]] = [
            (orders.expires(slot), orders.rank(slot), slot)
            for slot in due
            if self.books.expiry.is_due(slot)
        ]
        keyed.sort()
        return vec[i64]([slot for _, _, slot in keyed])

    def list_book(self, index: i64, symbol: i64, downward: bool) -> None:
        """List from the highest price down, or else bids and then asks, each best first."""
        bids = list(self.books.queue(symbol, BUY))
        asks = list(self.books.queue(symbol, SELL))
        self.log.position = index * STEPS + COMMAND_STEP
        for slot in asks[::-1] + bids if downward else bids + asks:
            self.log.resting(LISTED, slot, self.books.orders.qty(slot))
