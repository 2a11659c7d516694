"""The rules of continuous trading: price-time matching, and the life of an order."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.core.commands import (
    BOUNDS_PEAKS,
    BUY,
    CANCEL,
    CANCEL_NEWEST,
    CANCEL_OLDEST,
    FOK,
    MODIFY,
    NEW,
    NO_PRICE,
    SELL,
    STATES_TOTAL,
    Command,
)
from shardmarket.core.events import (
    ACCEPTED,
    BOOKED,
    CANCELED,
    DUPLICATE_ID,
    INDIRECT,
    LEVEL_FULL,
    MODIFIED,
    OFF_LOT,
    REJECTED,
    REQUESTED,
    SELF_TRADE,
    TOO_MANY_PEAKS,
    TRIGGERED,
    UNFILLED,
    UNKNOWN_ORDER,
)
from shardmarket.core.format import Format
from shardmarket.shards import icebergs
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.client_loads import further_peaks
from shardmarket.shards.book.positions import Positions
from shardmarket.shards.checks import Checks
from shardmarket.shards.event_log import EventLog
from shardmarket.shards.fill_or_kill import can_fill
from shardmarket.shards.order_rules import is_triggered, keeps_place, never_rests
from shardmarket.shards.stops import Stops


@final
class Matcher:
    def __init__(
        self, books: Books, log: EventLog, checks: Checks, positions: Positions, rules: Format
    ) -> None:
        self.stops: Final = Stops(books)
        self._books: Final = books
        self._log: Final = log
        self._checks: Final = checks
        self._positions: Final = positions
        self._triggered: Final = Command()
        self._seller_sets_price = rules.seller_sets_price
        self._keeps_positions = rules.is_native

    def apply(self, command: Command) -> bool:
        """Obey a command, or reject it and return False. Its `qty` is used up on the way."""
        slot = self._books.find(command)
        if command.op == NEW:
            if reason := DUPLICATE_ID if slot else self._checks.refusal(command, 0):
                return self._reject(command, reason)
            self._log.incoming(ACCEPTED, command)
            self._enter(command, command.qty if command.flags & STATES_TOTAL else i64(0))
        elif not slot:
            return self._reject(command, UNKNOWN_ORDER)
        elif command.op == MODIFY:
            return self._modify(slot, command)
        else:
            open_qty = self._books.orders.open_qty(slot)
            qty = open_qty if command.op == CANCEL else min(open_qty, command.qty)
            self.cancel(slot, qty, REQUESTED)
        return True

    def cancel(self, slot: i64, qty: i64, reason: i64) -> None:
        self._log.resting(CANCELED, slot, qty, reason)
        self._books.reduce(slot, qty)

    def run_triggered(self) -> None:
        """Each triggered stop acts as a new order, and may trigger more."""
        order = self._triggered
        while slot := self.stops.take_next():
            total = self._books.orders.total(slot)
            self._books.orders.load(slot, order)
            self._books.remove(slot)
            order.stop = NO_PRICE
            self._log.flags = INDIRECT
            self._log.incoming(TRIGGERED, order)
            self._work(order, total)
            self._log.flags = 0

    def _enter(self, order: Command, total: i64) -> None:
        """`total` is 0 unless the order counts what has filled."""
        in_call = self._checks.is_in_call(order.symbol)
        if order.stop != NO_PRICE or (in_call and order.price == NO_PRICE):
            self._wait(order, total, in_call)
        elif in_call:
            self._rest(order, total, 0)
        else:
            self._work(order, total)
        if self._books.orders.has_extras:
            self.run_triggered()

    def _wait(self, order: Command, total: i64, in_call: bool) -> None:
        slot = self._books.hold(order)
        self._books.orders.set_total(slot, total)
        is_reached = is_triggered(order, self._positions.last_price(order.symbol))
        if is_reached and not in_call and order.op == NEW:
            self.stops.trigger_one(slot)

    def _work(self, order: Command, total: i64) -> None:
        """Trade what can be traded, then rest or cancel the remainder."""
        reach, qty = self._checks.reach(order), order.qty
        if order.tif != FOK or can_fill(self._books, order, reach):
            self._trade(order, reach)
        if not order.qty:
            return
        if never_rests(order):
            self._log.incoming(CANCELED, order, UNFILLED)
        else:
            self._rest(order, total, qty - order.qty)

    def _rest(self, order: Command, total: i64, traded: i64) -> None:
        slot = self._books.add(order)
        if not slot:
            self._log.incoming(CANCELED, order, LEVEL_FULL)
            return
        self._log.incoming(BOOKED, order)
        self._books.orders.set_total(slot, total)
        if order.peak:
            icebergs.submerge(self._books, slot, order.peak, traded)

    def _trade(self, taker: Command, reach: i64) -> None:
        books, orders = self._books, self._books.orders
        opposite = books.ladder(taker.symbol, taker.side ^ 1)
        at_own_price = self._seller_sets_price and taker.side == SELL
        while opposite.best_key >= reach and taker.qty:
            maker = opposite.first_order()
            if taker.stp and orders.client(maker) == taker.client:
                self._prevent_self_trade(taker, maker)
                continue
            qty = min(taker.qty, orders.qty(maker))
            self.record(taker, maker, taker.price if at_own_price else orders.price(maker), qty)
            if orders.has_extras:
                self.stops.trigger(taker.symbol, orders.price(maker))
            if orders.hidden(maker):
                icebergs.fill(books, maker, qty)
            else:
                books.reduce_first(opposite, maker, qty)
            taker.qty -= qty

    def record(self, taker: Command, maker: i64, price: i64, qty: i64) -> None:
        self._log.trade(taker, maker, price, qty)
        if self._keeps_positions:
            bought = qty if taker.side == BUY else -qty
            other = self._books.orders.client(maker)
            self._positions.add_trade(taker.symbol, taker.client, other, price, bought)

    def _prevent_self_trade(self, taker: Command, maker: i64) -> None:
        if taker.stp & CANCEL_OLDEST:
            self.cancel(maker, self._books.orders.open_qty(maker), SELF_TRADE)
        if taker.stp & CANCEL_NEWEST:
            self._log.incoming(CANCELED, taker, SELF_TRADE)
            taker.qty = 0

    def _modify(self, slot: i64, change: Command) -> bool:
        orders = self._books.orders
        open_qty, total = orders.open_qty(slot), orders.total(slot)
        if not change.qty:
            change.qty = open_qty
        elif total and change.flags & STATES_TOTAL:
            change.qty = max(0, change.qty - (total - open_qty))
        if total:
            total += change.qty - open_qty
        if change.flags & BOUNDS_PEAKS:
            most, change.peak = change.peak, orders.peak(slot)
            if further_peaks(change.qty, change.peak) > further_peaks(open_qty, change.peak) + most:
                return self._reject(change, TOO_MANY_PEAKS)
        orders.load_terms(slot, change)
        if not change.qty or keeps_place(change, orders.price(slot), open_qty):
            if self._checks.is_off_lot(change):
                return self._reject(change, OFF_LOT)
            self._log.resting(MODIFIED, slot, change.qty)
            orders.set_total(slot, total)
            self._books.reduce(slot, open_qty - change.qty)
        elif reason := self._checks.refusal(change, open_qty):
            return self._reject(change, reason)
        else:
            self._books.remove(slot)
            self._log.incoming(MODIFIED, change)
            self._enter(change, total)
        return True

    def _reject(self, command: Command, reason: i64) -> bool:
        self._log.incoming(REJECTED, command, reason)
        return False
