"""The engine: books, rules and clock together, driven one command at a time."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.core.commands import (
    BUY,
    CANCEL_ALL,
    EVERY_SYMBOL,
    NEW,
    NO_PRICE,
    OPEN,
    SELL,
    Command,
)
from shardmarket.core.events import (
    APPLIED_STEP,
    COMMAND_STEP,
    DEPTH,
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
from shardmarket.shards.auction import Auction
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.positions import Positions
from shardmarket.shards.book.prefetch import AHEAD, Prefetcher
from shardmarket.shards.checks import Checks
from shardmarket.shards.event_log import EventLog
from shardmarket.shards.feed_handler import FeedHandler
from shardmarket.shards.instruments import Instruments
from shardmarket.shards.matcher import Matcher
from shardmarket.shards.observer import BookObserver
from shardmarket.shards.operations import Operations
from shardmarket.shards.symbols import Symbols


@final
class Engine:
    def __init__(self, options: ShardOptions, shard: int = 0, shards: int = 1) -> None:
        books, instruments, positions = Books(options), Instruments(), Positions()
        symbols, log = Symbols(shard, shards), EventLog(books, options.wanted_events)
        checks = Checks(books, instruments, positions)
        matcher = Matcher(books, log, checks, positions, options.format)
        auction = Auction(books, log, matcher, instruments, positions)
        self.books: Final = books
        self.instruments: Final = instruments
        self.positions: Final = positions
        self.symbols: Final = symbols
        self.log: Final = log
        self.checks: Final = checks
        self.auction: Final = auction
        self.operations: Final = Operations(
            books, log, matcher, auction, checks, instruments, symbols
        )
        self.prefetcher: Final = Prefetcher(books, options.format.is_venue_feed)
        self.touched: set[int] | None = None  # set it to learn which books change
        self._matcher: Final = matcher
        self._feed_handler: Final = FeedHandler(books, log)
        self._observer: Final = BookObserver(options, books, log)
        self._is_venue_feed = options.format.is_venue_feed

    def add_symbol(self, name: bytes) -> None:
        self.symbols.add(name)
        self.books.add_symbol()
        self.instruments.add_symbol()
        self.positions.add_symbol()
        self._observer.add_symbol()

    def apply(self, command: Command) -> None:
        log = self.log
        log.position = command.index * STEPS + COMMAND_STEP
        log.time = command.time
        if self._is_venue_feed:
            obeyed = self._feed_handler.apply(command)
        elif command.op < CANCEL_ALL:
            obeyed = self._matcher.apply(command)
        else:
            self._operate(command)
            return
        if log.wanted & EXTREME and obeyed and command.op == NEW:
            self._observer.note_order(command)
        if log.wanted & (QUOTE | DEPTH) and obeyed:
            self._observer.note_book(command.symbol)
        if log.wanted & SAMPLE:
            self._observer.count_toward_sample(command.symbol)
        if self.touched is not None:
            self.touched.add(command.symbol)

    def _operate(self, command: Command) -> None:
        log = self.log
        if command.symbol != EVERY_SYMBOL or self.symbols.is_first_shard:
            log.position = command.index * STEPS + APPLIED_STEP
            log.applied(command)
            log.position = command.index * STEPS + COMMAND_STEP
        for symbol in self.operations.apply(command):
            # Which symbols without an order a shard knows of depends on where batches end.
            if self._observer.has_quoted(symbol):
                self._observer.note_book(symbol)
            if self.touched is not None:
                self.touched.add(symbol)

    def indicative(self, symbol: i64) -> tuple[int, int]:
        """The auction's price and shares if it were held now; 0 shares if there would be none."""
        is_open = self.instruments.of(symbol).phase == OPEN
        return (0, 0) if is_open else self.auction.clearing(symbol)

    def roll(self) -> None:
        """Begin the next day: day orders expire, and each last trade becomes a reference."""
        books, orders = self.books, self.books.orders
        self.log.position = EXPIRY_STEP
        slots = [n for n in range(1, orders.slots) if orders.qty(n) and orders.is_for_the_day(n)]
        for slot in orders.by_entry([int(slot) for slot in slots]):
            self.log.expired(slot, self.log.time)
            books.remove(slot)
        for symbol in self.symbols.in_order():
            if (last := self.positions.last_price(symbol)) != NO_PRICE:
                self.instruments.of(symbol).set_reference(last)
                self.positions.set_last_price(symbol, NO_PRICE)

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
        follows_symbols = log.wanted & (QUOTE | DEPTH) or self.touched is not None
        symbols: set[int] = set()
        log.position = index * STEPS + EXPIRY_STEP
        for at in range(len(due)):
            if at % AHEAD == 0:
                self.prefetcher.before_expiry(due, at)
            slot = due[at]
            if books.expiry.is_due(slot):
                if follows_symbols:
                    symbols.add(books.orders.symbol(slot))
                log.expired(slot, books.orders.expires(slot))
                books.remove(slot)
        if log.wanted & (QUOTE | DEPTH):
            log.position = index * STEPS + REQUOTE_STEP
            for symbol in sorted(symbols):
                self._observer.note_book(symbol)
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
