"""Watches the books for the outputs that need more than orders' own events."""

from typing import Final, final

from librt.vecs import extend, vec
from mypy_extensions import i64

from shardmarket.config.limits import MAX_PRICE
from shardmarket.core.commands import BUY, MARKET, SELL, Command
from shardmarket.core.events import EXTREME, QUOTE, SAMPLE
from shardmarket.core.options import ShardOptions
from shardmarket.shards.book.books import Books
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


@final
class BookObserver:
    def __init__(self, options: ShardOptions, books: Books, log: EventLog) -> None:
        self._books: Final = books
        self._log: Final = log
        self._memory = vec[i64]()
        self._follows_shares = options.quotes_shares  # the others need prices alone
        self._sample_every: i64 = options.format.sample_every

    def add_symbol(self) -> None:
        self._memory = extend(self._memory, vec[i64]([-1, -1, 0, 0, MAX_PRICE + 1, 0, 0]))

    def note_quote(self, symbol: i64) -> None:
        """Report the symbol's quote if it has changed, or was never reported."""
        bids = self._books.ladder(symbol, BUY)
        asks = self._books.ladder(symbol, SELL)
        at = symbol * _FIELDS
        changed = self._update(at + _BID, bids.best_key) | self._update(at + _ASK, asks.best_key)
        if self._follows_shares:
            changed |= self._update(at + _BID_SHARES, bids.best_shares())
            changed |= self._update(at + _ASK_SHARES, asks.best_shares())
        if changed:
            self._log.quote(QUOTE, symbol)

    def note_order(self, order: Command) -> None:
        """Report the few orders that can be an end of the best time-travel trade."""
        at = order.symbol * _FIELDS
        if order.price == MARKET:
            return
        if order.side == SELL:
            if order.price < self._memory[at + _LOWEST_SELL]:
                self._memory[at + _LOWEST_SELL] = order.price
                self._memory[at + _HIGHEST_BUY] = 0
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

    def _update(self, at: i64, value: i64) -> i64:
        """Store a value. The result is 0 unless it differs from the one before."""
        difference = self._memory[at] ^ value
        self._memory[at] = value
        return difference
