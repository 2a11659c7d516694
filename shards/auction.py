"""Call auctions: the one price that clears a crossed book, and the pairing of its orders."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.config.limits import MAX_PRICE
from shardmarket.core.commands import BUY, NO_PRICE, SELL, Command
from shardmarket.core.events import IN_AUCTION, INDIRECT, UNFILLED
from shardmarket.shards import icebergs
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.ladder import key_of
from shardmarket.shards.book.positions import Positions
from shardmarket.shards.event_log import EventLog
from shardmarket.shards.instruments import Instruments
from shardmarket.shards.matcher import Matcher

_MOST_TIED: Final = 3  # prices with the same shares on both sides: an ask, the reference and a bid


@final
class Auction:
    def __init__(
        self,
        books: Books,
        log: EventLog,
        matcher: Matcher,
        instruments: Instruments,
        positions: Positions,
    ) -> None:
        self._books: Final = books
        self._log: Final = log
        self._matcher: Final = matcher
        self._instruments: Final = instruments
        self._positions: Final = positions
        self._taker: Final = Command()

    def clearing(self, symbol: i64) -> tuple[int, int]:
        """Price and shares if the book uncrossed now; 0 shares if none would trade.

        Buyers' surplus falls as the price rises, so the best prices lie where it turns.
        """
        reference = self._positions.last_price(symbol)
        if reference == NO_PRICE:
            reference = self._instruments.of(symbol).reference
        turn = self._first_without_surplus(symbol)
        prices = {int(reference)} - {int(NO_PRICE)}
        for side in BUY, SELL:
            keys = self._books.ladder(symbol, side).keys_around(key_of(side, turn), _MOST_TIED + 1)
            prices |= {int(key_of(side, key)) for key in keys}
        best = (0, 0)  # the most shares, and then the least surplus
        kept: list[tuple[int, int]] = []  # price, and buyers' surplus
        for price in sorted(prices):
            demand, supply = self._willing(symbol, BUY, price), self._willing(symbol, SELL, price)
            merit = min(demand, supply), -abs(demand - supply)
            if merit > best:
                best, kept = merit, []
            if merit == best:
                kept.append((price, demand - supply))
        return (_choose(kept, reference), best[0]) if best[0] else (0, 0)

    def uncross(self, symbol: i64) -> i64:
        """Returns the price, or NO_PRICE if nothing traded."""
        price, shares = self.clearing(symbol)
        if shares:
            self._log.auction(symbol, price, shares)
            self._pair_off(symbol, price, shares)
            self._instruments.of(symbol).set_reference(price)
        waiting, orders = self._books.waiting, self._books.orders
        left = waiting.market_orders(symbol, BUY) + waiting.market_orders(symbol, SELL)
        for slot in orders.by_entry(left):
            self._matcher.cancel(slot, orders.qty(slot), UNFILLED)
        return i64(price) if shares else NO_PRICE

    def _first_without_surplus(self, symbol: i64) -> i64:
        """The lowest price at which buyers want no more than sellers offer, by bisection."""
        books = self._books
        low, high = -books.ladder(symbol, SELL).best_key, books.ladder(symbol, BUY).best_key + 1
        if books.waiting.market_shares(symbol, SELL):
            low = -i64(MAX_PRICE)
        if books.waiting.market_shares(symbol, BUY):
            high = i64(MAX_PRICE) + 1
        while low < high:
            middle = (low + high) >> 1
            if self._willing(symbol, BUY, middle) > self._willing(symbol, SELL, middle):
                low = middle + 1
            else:
                high = middle
        return low

    def _willing(self, symbol: i64, side: i64, price: i64) -> int:
        """The shares of one side that would trade at this price, hidden ones too."""
        limited = self._books.shares_within(symbol, side, key_of(side, price), None)
        return limited + self._books.waiting.market_shares(symbol, side)

    def _pair_off(self, symbol: i64, price: i64, shares: int) -> None:
        orders = self._books.orders
        self._log.flags = IN_AUCTION | INDIRECT
        while shares:
            buy, sell = self._first(symbol, BUY), self._first(symbol, SELL)
            maker, taker = (buy, sell) if orders.rank(buy) < orders.rank(sell) else (sell, buy)
            qty = min(orders.open_qty(buy), orders.open_qty(sell))
            orders.load(taker, self._taker)
            self._matcher.record(self._taker, maker, price, qty)
            self._fill(buy, qty)
            self._fill(sell, qty)
            shares -= int(qty)
        self._log.flags = 0

    def _first(self, symbol: i64, side: i64) -> i64:
        books = self._books
        slot = books.waiting.first_market_order(symbol, side)
        return slot or books.ladder(symbol, side).first_order()

    def _fill(self, slot: i64, qty: i64) -> None:
        self._books.reduce(slot, qty)
        if self._books.orders.hidden(slot):
            icebergs.show_full_peak(self._books, slot)


def _choose(kept: list[tuple[int, int]], reference: int) -> int:
    """Among prices that are equally good, lowest first, the one nearest the pressure."""
    buyers_over = [price for price, surplus in kept if surplus > 0]
    sellers_over = [price for price, surplus in kept if surplus < 0]
    if buyers_over and not sellers_over:
        return buyers_over[-1]
    if sellers_over and not buyers_over:
        return sellers_over[0]
    low, high = (buyers_over[-1], sellers_over[0]) if buyers_over else (kept[0][0], kept[-1][0])
    return max(low, min(reference, high))  # NO_PRICE gives the low end
