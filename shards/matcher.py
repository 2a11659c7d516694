"""The rules of trading: price-time matching, and each order type."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.core.commands import (
    CANCEL,
    CANCEL_NEWEST,
    CANCEL_OLDEST,
    FOK,
    GTC,
    MARKET,
    MODIFY,
    NEW,
    SELL,
    Command,
)
from shardmarket.core.events import (
    ACCEPTED,
    BOOKED,
    CANCELED,
    DUPLICATE_ID,
    LEVEL_FULL,
    MODIFIED,
    REJECTED,
    REQUESTED,
    SELF_TRADE,
    UNFILLED,
    UNKNOWN_ORDER,
    WOULD_TRADE,
)
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.ladder import NO_KEY, Ladder, key_of
from shardmarket.shards.event_log import EventLog


@final
class Matcher:
    def __init__(self, books: Books, log: EventLog, seller_sets_price: bool) -> None:
        self._books: Final = books
        self._log: Final = log
        self._seller_sets_price = seller_sets_price

    def apply(self, command: Command) -> bool:
        """Obey a command, or reject it and return False. Its `qty` is used up on the way."""
        slot = self._books.find(command)
        if command.op == NEW:
            if slot:
                return self._reject(command, DUPLICATE_ID)
            if command.post_only and self._opposite(command).best_key >= _limit(command):
                return self._reject(command, WOULD_TRADE)
            self._log.incoming(ACCEPTED, command)
            self._work(command)
        elif not slot:
            return self._reject(command, UNKNOWN_ORDER)
        elif command.op == MODIFY:
            self._modify(slot, command)
        else:
            open_qty = self._books.orders.qty(slot)
            qty = open_qty if command.op == CANCEL else min(open_qty, command.qty)
            self._cancel(slot, qty, REQUESTED)
        return True

    def _work(self, order: Command) -> None:
        """Trade what can be traded, then rest or cancel the remainder."""
        if order.tif != FOK or self._can_fill(order):
            self._trade(order)
        if not order.qty:
            return
        if order.tif != GTC or order.price == MARKET:
            self._log.incoming(CANCELED, order, UNFILLED)
        elif self._books.add(order):
            self._log.incoming(BOOKED, order)
        else:
            self._log.incoming(CANCELED, order, LEVEL_FULL)

    def _trade(self, taker: Command) -> None:
        orders = self._books.orders
        opposite = self._opposite(taker)
        limit = _limit(taker)
        at_own_price = self._seller_sets_price and taker.side == SELL
        while opposite.best_key >= limit and taker.qty:
            maker = opposite.first_order()
            if taker.stp and orders.client(maker) == taker.client:
                self._prevent_self_trade(taker, maker)
                continue
            qty = min(taker.qty, orders.qty(maker))
            self._log.trade(taker, maker, taker.price if at_own_price else orders.price(maker), qty)
            self._books.reduce(maker, qty)
            taker.qty -= qty

    def _prevent_self_trade(self, taker: Command, maker: i64) -> None:
        if taker.stp & CANCEL_OLDEST:
            self._cancel(maker, self._books.orders.qty(maker), SELF_TRADE)
        if taker.stp & CANCEL_NEWEST:
            self._log.incoming(CANCELED, taker, SELF_TRADE)
            taker.qty = 0

    def _can_fill(self, taker: Command) -> bool:
        """Whether the order would reach enough shares. Changes nothing."""
        orders = self._books.orders
        needed = taker.qty
        for key, shares, maker in self._opposite(taker).levels():
            if needed <= 0 or key < _limit(taker):
                break
            if not taker.stp:
                needed -= shares
                continue
            while maker and needed > 0:
                if orders.client(maker) != taker.client:
                    needed -= orders.qty(maker)
                elif taker.stp & CANCEL_NEWEST:
                    return False
                maker = orders.next(maker)
        return needed <= 0

    def _modify(self, slot: i64, change: Command) -> None:
        orders = self._books.orders
        change.price = change.price or orders.price(slot)
        change.qty = change.qty or orders.qty(slot)
        if change.price == orders.price(slot) and change.qty <= orders.qty(slot):
            self._log.resting(MODIFIED, slot, change.qty)
            self._books.reduce(slot, orders.qty(slot) - change.qty)
            return
        change.side = orders.side(slot)
        change.stp = orders.stp(slot)
        change.expires = orders.expires(slot)
        self._books.remove(slot)
        self._log.incoming(MODIFIED, change)
        self._work(change)

    def _cancel(self, slot: i64, qty: i64, reason: i64) -> None:
        self._log.resting(CANCELED, slot, qty, reason)
        self._books.reduce(slot, qty)

    def _reject(self, command: Command, reason: i64) -> bool:
        self._log.incoming(REJECTED, command, reason)
        return False

    def _opposite(self, order: Command) -> Ladder:
        return self._books.ladder(order.symbol, order.side ^ 1)


def _limit(order: Command) -> i64:
    """The worst key on the opposite side that the order will trade with."""
    return NO_KEY + 1 if order.price == MARKET else key_of(order.side ^ 1, order.price)
