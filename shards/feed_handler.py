"""The rules of following a venue's feed: the books do as they are told, and may cross."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.core.commands import (
    CANCEL,
    EXECUTE,
    HIDDEN_TRADE,
    NEW,
    NO_PRICE,
    REPLACE,
    STATUS,
    Command,
)
from shardmarket.core.events import (
    ACCEPTED,
    CANCELED,
    LEVEL_FULL,
    MODIFIED,
    REJECTED,
    REQUESTED,
    UNKNOWN_ORDER,
)
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.orders import NO_ORDER
from shardmarket.shards.event_log import EventLog


@final
class FeedHandler:
    def __init__(self, books: Books, log: EventLog) -> None:
        self._books: Final = books
        self._log: Final = log

    def apply(self, message: Command) -> bool:
        """Follow a message. False if it leaves the book alone."""
        if message.op == STATUS:
            return False
        slot = NO_ORDER if message.op == HIDDEN_TRADE else self._books.find(message)
        if message.op == NEW:
            self._place(ACCEPTED, slot, message)
            return True
        if not slot:
            self._follow_unseen(message)
            return False
        orders = self._books.orders
        qty = orders.qty(slot) if message.op == CANCEL else min(message.qty, orders.qty(slot))
        message.side = orders.side(slot)
        if message.op == REPLACE:
            self._place(MODIFIED, slot, message)
            return True
        if message.op == EXECUTE:
            has_price = message.price != NO_PRICE
            self._trade(message, message.price if has_price else orders.price(slot), qty)
        else:
            self._log.resting(CANCELED, slot, qty, REQUESTED)
        self._reduce(slot, qty)
        return True

    def _follow_unseen(self, message: Command) -> None:
        # A trade took place even if its order was hidden, or came before the capture began.
        if message.op == HIDDEN_TRADE or (message.op == EXECUTE and message.price != NO_PRICE):
            self._trade(message, message.price, message.qty)
        if message.op != HIDDEN_TRADE:
            self._log.incoming(REJECTED, message, UNKNOWN_ORDER)

    def _place(self, kind: i64, replaced: i64, order: Command) -> None:
        if replaced:
            self._reduce(replaced, self._books.orders.qty(replaced))
        self._log.incoming(kind, order)
        if order.qty and not self._books.add(order):
            self._log.incoming(CANCELED, order, LEVEL_FULL)
        self._log.level(order.symbol, order.side, order.price)

    def _trade(self, message: Command, price: i64, qty: i64) -> None:
        if qty:
            self._log.venue_trade(message, price, qty)

    def _reduce(self, slot: i64, qty: i64) -> None:
        orders = self._books.orders
        symbol, side, price = orders.symbol(slot), orders.side(slot), orders.price(slot)
        self._books.reduce(slot, qty)
        self._log.level(symbol, side, price)
