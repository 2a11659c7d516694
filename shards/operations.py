"""Commands that are not about one order: mass cancels, phases, terms, limits and blocks."""

from collections.abc import Iterator
from typing import Final, final

from mypy_extensions import i64

from shardmarket.core.commands import (
    BLOCK,
    CALL,
    CANCEL_ALL,
    CLOSED,
    DEFINE,
    EVERY_SYMBOL,
    HALTED,
    LIMIT,
    LIST_ORDERS,
    NO_PRICE,
    OPEN,
    OWN_SESSION,
    SET_PHASE,
    UNBLOCK,
    Command,
)
from shardmarket.core.events import IS_BLOCKED, OPEN_ORDER, REQUESTED
from shardmarket.core.terms import Definition, Limits, unpack_terms
from shardmarket.shards.auction import Auction
from shardmarket.shards.book.books import Books
from shardmarket.shards.checks import Checks
from shardmarket.shards.event_log import EventLog
from shardmarket.shards.instruments import Instruments
from shardmarket.shards.matcher import Matcher
from shardmarket.shards.symbols import Symbols


@final
class Operations:
    def __init__(
        self,
        books: Books,
        log: EventLog,
        matcher: Matcher,
        auction: Auction,
        checks: Checks,
        instruments: Instruments,
        symbols: Symbols,
    ) -> None:
        self._books: Final = books
        self._log: Final = log
        self._matcher: Final = matcher
        self._auction: Final = auction
        self._checks: Final = checks
        self._instruments: Final = instruments
        self._symbols: Final = symbols

    def apply(self, command: Command) -> Iterator[int]:
        """Obey it symbol by symbol, in byte order, yielding each that may have changed."""
        self._set_rule(command)
        if command.op == SET_PHASE:
            is_named = command.symbol != EVERY_SYMBOL
            for symbol in [int(command.symbol)] if is_named else [0, *self._symbols.in_order()]:
                if self._set_phase(symbol, int(command.text), is_named) and symbol:
                    yield symbol
        elif command.op == CANCEL_ALL or command.op == BLOCK:
            for symbol in self._symbols_with_orders(command):
                self._cancel_all(command, symbol)
                yield symbol
        elif command.op == LIST_ORDERS:
            for slot in self.open_orders(command):
                self._log.resting(OPEN_ORDER, slot, self._books.orders.open_qty(slot))
        elif command.op == DEFINE:
            yield command.symbol

    def open_orders(self, command: Command) -> list[int]:
        """Those of the command's client, by symbol and then entry."""
        symbols = self._symbols_with_orders(command)
        return [slot for symbol in symbols for slot in self._orders_in(symbol, command)]

    def _set_rule(self, command: Command) -> None:
        checks = self._checks
        checks.has_rules = checks.has_rules or SET_PHASE <= command.op <= UNBLOCK
        if command.op == DEFINE:
            self._instruments.of(command.symbol).define(Definition(*unpack_terms(command.text)))
        elif command.op == LIMIT:
            by_client = checks.limits.setdefault(command.symbol, {})
            by_client[command.client] = Limits(*unpack_terms(command.text))
        elif command.op == BLOCK:
            checks.blocked.add(command.client)
        elif command.op == UNBLOCK:
            checks.blocked.discard(command.client)

    def _symbols_with_orders(self, command: Command) -> list[int]:
        if command.symbol != EVERY_SYMBOL:
            return [command.symbol]
        symbols = self._books.holdings().symbols_of(command.client, command.side)
        return self._symbols.by_name(symbols)

    def _orders_in(self, symbol: i64, command: Command) -> list[int]:
        return self._books.holdings().by_entry(command.client, symbol, command.side)

    def _cancel_all(self, command: Command, symbol: i64) -> None:
        orders = self._books.orders
        reason = IS_BLOCKED if command.op == BLOCK else REQUESTED
        for slot in self._orders_in(symbol, command):
            if not command.flags & OWN_SESSION or orders.owner(slot) == command.sender:
                self._matcher.cancel(slot, orders.open_qty(slot), reason)

    def _set_phase(self, symbol: i64, phase: i64, is_named: bool) -> bool:
        instrument = self._instruments.of(symbol)
        if instrument.is_halted_by_name and not is_named:
            return False
        before = instrument.phase
        instrument.phase = phase
        instrument.is_halted_by_name = is_named and phase == HALTED
        if before != OPEN and (phase == OPEN or (phase == CLOSED and before == CALL)):
            price = self._auction.uncross(symbol)
            if phase == OPEN and price != NO_PRICE:
                self._matcher.stops.trigger(symbol, price)
                self._matcher.run_triggered()
        return phase != before
