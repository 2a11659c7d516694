"""Observes the books for the outputs that need more than orders' own events."""

from typing import Final, final

from librt.strings import BytesWriter
from librt.vecs import extend, vec
from mypy_extensions import i64

from shardmarket.config.limits import MAX_PRICE
from shardmarket.core.commands import BUY, NO_PRICE, SELL, Command
from shardmarket.core.events import DEPTH, EXTREME, QUOTE, SAMPLE
from shardmarket.core.options import ShardOptions
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.ladder import NO_KEY
from shardmarket.shards.event_log import EventLog

# What is remembered of each symbol
_BID: Final[i64] = 0
_ASK: Final[i64] = 1
_BID_SHARES: Final[i64] = 2
_ASK_SHARES: Final[i64] = 3
_LOWEST_SELL: Final[i64] = 4
_HIGHEST_BUY: Final[i64] = 5  # since the lowest sell
_UNSAMPLED: Final[i64] = 6
_FIELDS: Final[i64] = 7

_NEVER_QUOTED: Final[i64] = NO_KEY - 1


@final
class BookObserver:
    def __init__(self, options: ShardOptions, books: Books, log: EventLog) -> None:
        self._books: Final = books
        self._log: Final = log
        self._memory = vec[i64]()
        self._follows_shares = options.quotes_shares  # the others need prices alone
        self._sample_every: i64 = options.format.sample_every
        self._top_levels: i64 = options.top_levels
        self._tops: Final[list[tuple[int, bytes]]] = []  # as each symbol's last DEPTH had them
        self._top: Final = BytesWriter()

    def add_symbol(self) -> None:
        fresh = vec[i64]([_NEVER_QUOTED, _NEVER_QUOTED, 0, 0, MAX_PRICE + 1, NO_PRICE, 0])
        self._memory = extend(self._memory, fresh)
        if self._log.wanted & DEPTH:
            self._tops.append((0, b""))

    def has_quoted(self, symbol: i64) -> bool:
        return self._memory[symbol * _FIELDS + _BID] != _NEVER_QUOTED

    def note_book(self, symbol: i64) -> None:
        """Report the symbol's quote and best levels, if they have changed."""
        bids = self._books.ladder(symbol, BUY)
        asks = self._books.ladder(symbol, SELL)
        at = symbol * _FIELDS
        changed = self._update(at + _BID, bids.best_key) | self._update(at + _ASK, asks.best_key)
        if self._follows_shares:
            changed |= self._update(at + _BID_SHARES, bids.best_shares())
            changed |= self._update(at + _ASK_SHARES, asks.best_shares())
        if changed and self._log.wanted & QUOTE:
            self._log.quote(QUOTE, symbol)
        if self._log.wanted & DEPTH:
            self._note_depth(symbol)

    def note_order(self, order: Command) -> None:
        """Report the few orders that can be an end of the best time-travel trade."""
        at = order.symbol * _FIELDS
        if order.price == NO_PRICE or order.stop != NO_PRICE:
            return
        if order.side == SELL:
            if order.price < self._memory[at + _LOWEST_SELL]:
                self._memory[at + _LOWEST_SELL] = order.price
                self._memory[at + _HIGHEST_BUY] = NO_PRICE
                self._log.incoming(EXTREME, order)
        elif order.price > self._memory[at + _HIGHEST_BUY]:
            self._memory[at + _HIGHEST_BUY] = order.price
            self._log.incoming(EXTREME, order)

    def count_toward_sample(self, symbol: i64) -> None:
        at = symbol * _FIELDS + _UNSAMPLED
        self._memory[at] += 1
        if self._memory[at] == self._sample_every:
            self._memory[at] = 0
            self._log.quote(SAMPLE, symbol)

    def _note_depth(self, symbol: i64) -> None:
        out = self._top
        bids = int(self._books.ladder(symbol, BUY).write_levels(out, BUY, self._top_levels))
        self._books.ladder(symbol, SELL).write_levels(out, SELL, self._top_levels)
        levels = out.getvalue()
        out.truncate(0)
        bids_before, levels_before = self._tops[symbol]
        if bids != bids_before or levels != levels_before:
            self._tops[symbol] = bids, levels
            self._log.depth(symbol, bids, levels)

    def _update(self, at: i64, value: i64) -> i64:
        """Store a value. The result is 0 unless it differs from the one before."""
        difference = self._memory[at] ^ value
        self._memory[at] = value
        return difference
