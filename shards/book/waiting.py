"""Open orders that no book shows: stops before their trigger, and market orders in a call."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.core.commands import NO_PRICE
from shardmarket.shards.book.ladder import NO_KEY, Ladder, key_of
from shardmarket.shards.book.orders import NO_ORDER, Orders, ladder_number


@final
class Waiting:
    """They queue in ladders of their own, whose levels count orders and not shares. The nearest
    trigger is the best level, and market orders are all at one."""

    def __init__(self, orders: Orders) -> None:
        self._orders: Final = orders
        self._stops: Final[dict[int, Ladder]] = {}  # by ladder number
        self._market_orders: Final[dict[int, Ladder]] = {}
        self._market_shares: Final[dict[int, int]] = {}

    def add(self, slot: i64) -> None:
        ladders, number, key = self._ladders_for(slot), self._orders.ladder(slot), self._key(slot)
        if number not in ladders:
            ladders[number] = Ladder()
        run = ladders[number].make_room(key)
        level = run.open_level(key)
        run.add_shares(level, 1)
        run.enqueue(level, slot, self._orders)
        self._count(slot, self._orders.qty(slot))

    def reduce(self, slot: i64, qty: i64) -> None:
        """Call this before the order itself changes."""
        self._count(slot, -qty)
        if qty == self._orders.qty(slot) and not self._orders.extras(slot).is_triggered:
            self._remove(slot)

    def market_shares(self, symbol: i64, side: i64) -> int:
        return self._market_shares.get(ladder_number(symbol, side), 0)

    def has_stops(self) -> bool:
        return len(self._stops) > 0

    def take_triggered(self, symbol: i64, side: i64, price: i64) -> list[int]:
        """The stops that a trade at this price triggers. O(1) if there are none."""
        taken: list[int] = []
        stops = self._stops.get(ladder_number(symbol, side))
        while stops is not None and stops.best_key >= -key_of(side, price):
            slot = stops.first_order()
            self._orders.extras(slot).is_triggered = True
            self._remove(slot)
            taken.append(slot)
        return taken

    def stops(self, symbol: i64, side: i64) -> list[int]:
        return self._slots(self._stops.get(ladder_number(symbol, side)))

    def market_orders(self, symbol: i64, side: i64) -> list[int]:
        return self._slots(self._market_orders.get(ladder_number(symbol, side)))

    def first_market_order(self, symbol: i64, side: i64) -> i64:
        ladder = self._market_orders.get(ladder_number(symbol, side))
        return NO_ORDER if ladder is None else ladder.first_order()

    def _remove(self, slot: i64) -> None:
        ladders, number, key = self._ladders_for(slot), self._orders.ladder(slot), self._key(slot)
        ladder = ladders[number]
        run = ladder.run_for(key)
        level = run.find(key)
        run.add_shares(level, -1)
        if run.shares(level):
            run.dequeue(level, slot, self._orders)
        else:
            ladder.close_level(run, level)
        if ladder.best_key == NO_KEY:
            del ladders[number]

    def _slots(self, ladder: Ladder | None) -> list[int]:
        return [] if ladder is None else list(ladder.queue(self._orders))

    def _count(self, slot: i64, shares: int) -> None:
        if self._orders.stop(slot) == NO_PRICE:
            ladder = self._orders.ladder(slot)
            self._market_shares[ladder] = self._market_shares.get(ladder, 0) + shares

    def _ladders_for(self, slot: i64) -> dict[int, Ladder]:
        return self._market_orders if self._orders.stop(slot) == NO_PRICE else self._stops

    def _key(self, slot: i64) -> i64:
        stop = self._orders.stop(slot)
        return i64(0) if stop == NO_PRICE else -key_of(self._orders.side(slot), stop)
