"""Collects a shard's events, and drops the kinds that no output needs."""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_le
from mypy_extensions import i64

from shardmarket.core.commands import BUY, NO_PRICE, SELL, Command
from shardmarket.core.events import (
    APPLIED,
    AUCTION,
    DEPTH,
    EXPIRED,
    IN_AUCTION,
    INDIRECT,
    LEVEL,
    LISTED,
    OPEN_ORDER,
    TRADE,
    ShardEvent,
)
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.ladder import key_of


@final
class EventLog:
    def __init__(self, books: Books, wanted: i64) -> None:
        self.wanted: Final[i64] = wanted
        self.position: i64 = 0  # stamped on each event, as are the time and the flags
        self.time: i64 = 0
        self.flags: i64 = 0
        self._books: Final = books
        self._event: Final = ShardEvent()
        self._events: Final = BytesWriter()
        self._fills: Final = BytesWriter()

    def incoming(self, kind: i64, order: Command, reason: i64 = 0) -> None:
        """An event about the command's own order."""
        if self.wanted & kind:
            event = self._about(kind, order)
            event.reason = reason
            if self.flags & INDIRECT:
                event.owner = order.sender
            event.pack(self._events)

    def resting(self, kind: i64, slot: i64, qty: i64, reason: i64 = 0) -> None:
        """An event about `qty` shares of an open order."""
        if self.wanted & kind:
            event = self._about_open(kind, slot, qty)
            event.reason = reason
            if kind == LISTED or kind == OPEN_ORDER:
                event.owner = 0  # a listing is no news to the order's owner
                event.other_id = self._books.orders.stop(slot)
            if kind == LISTED:
                event.time = self._books.orders.rank(slot)
            event.pack(self._events)

    def expired(self, slot: i64, time: i64) -> None:
        if self.wanted & EXPIRED:
            event = self._about_open(EXPIRED, slot, self._books.orders.open_qty(slot))
            event.time = time
            event.other_id = self._books.orders.rank(slot)
            event.pack(self._events)

    def trade(self, taker: Command, maker: i64, price: i64, qty: i64) -> None:
        self._fill(price, -qty if self.flags & IN_AUCTION else qty)
        if self.wanted & TRADE:
            orders = self._books.orders
            event = self._about(TRADE, taker)
            event.price = price
            event.qty = qty
            event.other_id = orders.id(maker)
            event.other_client = orders.client(maker)
            event.owner = orders.owner(maker)
            if self.flags or orders.has_texts():
                takers_owner = taker.sender if self.flags & INDIRECT else i64(0)
                self._add_texts(taker.text, orders.text(maker), takers_owner)
            event.pack(self._events)

    def venue_trade(self, maker: Command, price: i64, qty: i64, reason: i64 = 0) -> None:
        """A feed names the resting order. Of the taker, only the side can be told."""
        self._fill(price, qty)
        if self.wanted & TRADE:
            event = self._about(TRADE, maker)
            event.side = maker.side ^ 1
            event.reason = reason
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
            bids.best_price(BUY), bids.best_shares(), asks.best_price(SELL), asks.best_shares()
        )
        event.pack(self._events)

    def level(self, symbol: i64, side: i64, price: i64) -> None:
        if self.wanted & LEVEL:
            event = self._begin(LEVEL, symbol)
            event.side = side
            event.price = price
            event.qty = self._books.ladder(symbol, side).shares_at(key_of(side, price))
            event.pack(self._events)

    def depth(self, symbol: i64, bids: i64, levels: bytes) -> None:
        event = self._begin(DEPTH, symbol)
        event.qty = bids
        event.set_tail(levels, b"")
        event.pack(self._events)

    def applied(self, command: Command) -> None:
        if self.wanted & APPLIED:
            event = self._announce(APPLIED, command.symbol, NO_PRICE, 0)
            event.reason = command.op
            event.client = command.client
            event.other_id = command.qty
            event.pack(self._events)

    def auction(self, symbol: i64, price: i64, shares: int) -> None:
        if self.wanted & AUCTION:
            # The sum may pass 64 bits, so `id` carries its quintillions.
            event = self._announce(AUCTION, symbol, price, shares % 10**18)
            event.id = shares // 10**18
            event.pack(self._events)

    def has_events(self) -> bool:
        return len(self._events) > 0

    def take_events(self) -> bytes:
        return _drain(self._events)

    def drop_fills(self) -> None:
        self._fills.truncate(0)

    def take_fills(self) -> bytes:
        return _drain(self._fills)

    def _fill(self, price: i64, qty: i64) -> None:
        write_i64_le(self._fills, price)
        write_i64_le(self._fills, qty)

    def _announce(self, kind: i64, symbol: i64, price: i64, qty: i64) -> ShardEvent:
        event = self._begin(kind, symbol)
        event.side = event.client = event.id = 0
        event.price = price
        event.qty = qty
        return event

    def _add_texts(self, text: bytes, other_text: bytes, takers_owner: i64) -> None:
        if len(text) or len(other_text) or takers_owner:
            self._event.set_tail(text, other_text, takers_owner)

    def _about_open(self, kind: i64, slot: i64, qty: i64) -> ShardEvent:
        orders = self._books.orders
        event = self._begin(kind, orders.symbol(slot))
        event.side = orders.side(slot)
        event.client = orders.client(slot)
        event.owner = orders.owner(slot)
        event.price = orders.price(slot)
        event.qty = qty
        event.id = orders.id(slot)
        if orders.has_texts():
            self._add_texts(orders.text(slot), b"", 0)
        return event

    def _about(self, kind: i64, order: Command) -> ShardEvent:
        event = self._begin(kind, order.symbol)
        event.side = order.side
        event.client = order.client
        event.price = order.price
        event.qty = order.qty
        event.id = order.id
        if len(order.text):
            event.set_tail(order.text, b"")
        return event

    def _begin(self, kind: i64, symbol: i64) -> ShardEvent:
        event = self._event
        event.position = self.position
        event.time = self.time
        event.kind = kind
        event.symbol = symbol
        event.set_flags(self.flags)
        event.reason = event.owner = event.other_id = event.other_client = 0
        return event


def _drain(writer: BytesWriter) -> bytes:
    data = writer.getvalue()
    writer.truncate(0)
    return data
