"""`Market`: an exchange inside the caller's process."""

import os
from pathlib import Path
from typing import Any, Self, Unpack

from shardmarket.api.arguments import PRICE_DECIMALS
from shardmarket.api.event import Event
from shardmarket.api.exact import exact
from shardmarket.api.order_entry import OrderEntry
from shardmarket.api.values import (
    Depth,
    Level,
    Order,
    Price,
    Quote,
    Statistics,
    Terms,
    Totals,
    Transfer,
    totals_of,
)
from shardmarket.config.settings import checked_settings
from shardmarket.core.commands import BUY, NO_TIME, SELL
from shardmarket.errors import InputError
from shardmarket.reporter.statistics.bar import VWAP_DECIMALS
from shardmarket.storage import stored


class Market:
    """Books for any number of symbols, under the rules of the `jsonl` format.

    Each command returns its events at once. An order that the market turns down gives a
    `rejected` event. A wrong argument raises TypeError or InputError, and changes nothing.
    Use a market from one thread at a time.

    >>> market = Market()
    >>> _ = market.sell("ACME", 10, "99.5")
    >>> [(event.type, event.qty, event.price) for event in market.buy("ACME", 4, 100)]
    [('accepted', 4, Decimal('100')), ('trade', 4, Decimal('99.5'))]
    """

    def __init__(self, *, commission_rate: Price = "0.01") -> None:
        self._settings = checked_settings(commission_rate=commission_rate)
        self._entry = OrderEntry(self._settings)

    def buy(
        self, symbol: str, qty: int, price: Price | None = None, **terms: Unpack[Terms]
    ) -> list[Event]:
        """Place a buy order: a market order if it has no price.

        The terms are keywords: `id` (a new one if not given), `client`, `tif` ("gtc", "ioc" or
        "fok"), `expires`, `post_only`, `stp` ("cancel_newest", "cancel_oldest" or "cancel_both")
        and `time`.
        """
        return self._entry.place(BUY, symbol, qty, price, terms)

    def sell(
        self, symbol: str, qty: int, price: Price | None = None, **terms: Unpack[Terms]
    ) -> list[Event]:
        """Place a sell order. The arguments are those of `buy`."""
        return self._entry.place(SELL, symbol, qty, price, terms)

    def cancel(
        self, symbol: str, id: int, *, client: str = "", time: int | None = None
    ) -> list[Event]:
        """Remove a resting order. It is known by its symbol, id and client together."""
        return self._entry.amend(symbol, id, client, None, None, time)

    def modify(
        self,
        symbol: str,
        id: int,
        *,
        price: Price | None = None,
        qty: int | None = None,
        client: str = "",
        time: int | None = None,
    ) -> list[Event]:
        """Change a resting order. It keeps its place only at the same price and no more `qty`."""
        if price is None and qty is None:
            raise InputError("modify needs price, qty or both")
        return self._entry.amend(symbol, id, client, price, qty, time)

    def advance(self, time: int) -> list[Event]:
        """Move the clock, and return the `expired` events. It counts as a command in `seq`."""
        return self._entry.advance(time)

    @property
    def time(self) -> int:
        """The latest time that a command gave."""
        return self._entry.time

    def symbols(self) -> list[str]:
        """Every symbol that a command has named, sorted."""
        return sorted(self._entry.symbols.names[1:])

    def quote(self, symbol: str) -> Quote:
        """The best bid and ask. O(1)."""
        bids, asks = self.depth(symbol, 1)
        return Quote(bids[0] if bids else None, asks[0] if asks else None)

    def depth(self, symbol: str, levels: int | None = None) -> Depth:
        """The best `levels` of each side, or all. O(levels)."""
        if levels is not None and levels < 0:
            raise InputError(f"levels must be at least 0, not {levels}")
        book = self._entry.book_of(symbol)
        sides = (
            self._entry.engine.books.depth(book, s, levels) if book else [] for s in (BUY, SELL)
        )
        return Depth(*([Level(exact(p, PRICE_DECIMALS), qty) for p, qty in side] for side in sides))

    def order(self, symbol: str, id: int, *, client: str = "") -> Order | None:
        """The order if it still rests. Finished orders are forgotten, so memory stays flat."""
        slot = self._entry.find(symbol, id, client)
        if not slot:
            return None
        orders = self._entry.engine.books.orders
        price, expires = exact(orders.price(slot), PRICE_DECIMALS), orders.expires(slot)
        return Order(
            symbol,
            orders.id(slot),
            client,
            "sell" if orders.side(slot) == SELL else "buy",
            price,
            orders.qty(slot),
            None if expires == NO_TIME else expires,
        )

    def totals(self) -> Totals:
        """Commission, money, trades and shares over all symbols."""
        return totals_of(self._entry.ledger.tally, PRICE_DECIMALS)

    def statistics(self, symbol: str) -> Statistics:
        """One symbol's volume and prices so far."""
        ledger, book = self._entry.ledger, self._entry.book_of(symbol)
        bar = ledger.bars.get(book)
        if bar is None:
            return Statistics()
        figures = bar.money, bar.open, bar.high, bar.low, bar.close
        money, first, high, low, last = (exact(figure, PRICE_DECIMALS) for figure in figures)
        vwap = exact(bar.vwap(PRICE_DECIMALS), VWAP_DECIMALS)
        median = exact(ledger.medians[book].value(), PRICE_DECIMALS)
        return Statistics(bar.trades, bar.shares, money, first, high, low, last, vwap, median)

    def transfer(self, client: str) -> Transfer:
        """What one client has bought and sold so far."""
        number = self._entry.clients.find(client)
        if number < 0:
            return Transfer(0, 0, exact(0, 0))
        account = self._entry.ledger.accounts.of(number)
        return Transfer(account.bought, account.sold, exact(account.net, PRICE_DECIMALS))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state to a file, which is replaced in one step."""
        stored.write_whole(os.fspath(path), self.__getstate__())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The market that `save` wrote, with this release or an earlier one."""
        market = cls.__new__(cls)
        market._restore(stored.decode("market", Path(path).read_bytes(), os.fspath(path)))
        return market

    def __getstate__(self) -> bytes:
        state = {"commission_rate": self._settings.commission_rate, **self._entry.save()}
        return stored.encode("market", state)

    def __setstate__(self, data: bytes) -> None:
        self._restore(stored.decode("market", data, "pickle"))

    def _restore(self, state: dict[str, Any]) -> None:
        Market.__init__(self, commission_rate=state["commission_rate"])
        self._entry.restore(state)
