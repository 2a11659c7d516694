"""Collects a shard's events, and drops the kinds that no output needs."""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_le
from mypy_extensions import i64

from shardmarket.core.commands import BUY, SELL, Command
from shardmarket.core.events import EXPIRED, LEVEL, LISTED, TRADE, Event
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.ladder import key_of


@final
class EventLog:
    def __init__(self, books: Books, wanted: i64) -> None:
        self.wanted: Final[i64] = wanted
        self.position: i64 = 0  # stamped on each event, as is the time
        self.time: i64 = 0
        self._books: Final = books
        self._event: Final = Event()
        self._events: Final = BytesWriter()
        self._fills: Final = BytesWriter()

    def incoming(self, kind: i64, order: Command, reason: i64 = 0) -> None:
        """An event about the command's own order."""
        if self.wanted & kind:
            event = self._about(kind, order)
            event.reason = reason
            event.pack(self._events)

    def resting(self, kind: i64, slot: i64, qty: i64, reason: i64 = 0) -> None:
        """An event about `qty` shares of a resting order."""
        if not self.wanted & kind:
            return
        orders = self._books.orders
        event = self._begin(kind, orders.symbol(slot))
        event.reason = reason
        event.side = orders.side(slot)
        event.client = orders.client(slot)
        event.owner = orders.owner(slot)
        event.price = orders.price(slot)
        event.qty = qty
        event.id = orders.id(slot)
        if kind == EXPIRED:
            event.time = orders.expires(slot)
            event.other_id = orders.rank(slot)
        elif kind == LISTED:
            event.time = orders.rank(slot)
            event.owner = 0  # a listing is no news to the order's owner
        event.pack(self._events)

    def trade(self, taker: Command, maker: i64, price: i64, qty: i64) -> None:
        self._fill(price, qty)
        if self.wanted & TRADE:
            orders = self._books.orders
            event = self._about(TRADE, taker)
            event.price = price
            event.qty = qty
            event.other_id = orders.id(maker)
            event.other_client = orders.client(maker)
            event.owner = orders.owner(maker)
            event.pack(self._events)

    def venue_trade(self, maker: Command, price: i64, qty: i64) -> None:
        """A feed names the resting order. Of the taker, only the side can be told."""
        self._fill(price, qty)
        if self.wanted & TRADE:
            event = self._about(TRADE, maker)
            event.side = maker.side ^ 1
            event.price = price
            event.qty = qty
            event.id = 0
            event.other_id = maker.id
            event.pack(self._events)

    def quote(self, kind: i64, symbol: i64) -> None:
        bids = self._books.ladder(symbol, BUY)
        asks = self._books.ladder(symbol, SELL)
        event = self._begin(kind, symbol)
        event.set_quote(
            bids.best_price(), bids.best_shares(), asks.best_price(), asks.best_shares()
        )
        event.pack(self._events)

    def level(self, symbol: i64, side: i64, price: i64) -> None:
        if self.wanted & LEVEL:
            event = self._begin(LEVEL, symbol)
            event.side = side
            event.price = price
            event.qty = self._books.ladder(symbol, side).shares_at(key_of(side, price))
            event.pack(self._events)

    def take_events(self) -> bytes:
        return _drain(self._events)

    def take_fills(self) -> bytes:
        return _drain(self._fills)

    def _fill(self, price: i64, qty: i64) -> None:
        write_i64_le(self._fills, price)
        write_i64_le(self._fills, qty)

    def _about(self, kind: i64, order: Command) -> Event:
        event = self._begin(kind, order.symbol)
        event.side = order.side
        event.client = order.client
        event.price = order.price
        event.qty = order.qty
        event.id = order.id
        return event

    def _begin(self, kind: i64, symbol: i64) -> Event:
        event = self._event
        event.position = self.position
        event.time = self.time
        event.kind = kind
        event.symbol = symbol
        event.reason = event.owner = event.other_id = event.other_client = 0
        return event


def _drain(writer: BytesWriter) -> bytes:
    data = writer.getvalue()
    writer.truncate(0)
    return data
