"""Open orders that no book shows: stops before their trigger, and market orders in a call."""

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from shardmarket.core.commands import NO_PRICE
from shardmarket.shards.book.ladder import key_of
from shardmarket.shards.book.orders import NO_ORDER, Orders, ladder_number

if TYPE_CHECKING:
    from sortedcontainers import SortedList

Place = tuple[int, int, int]  # how far its trigger is, its entry and its slot


@final
class Waiting:
    """Each side's orders are sorted: stops by the nearest trigger, market orders by entry."""

    def __init__(self, orders: Orders) -> None:
        self._orders: Final = orders
        self._stops: Final[dict[int, SortedList[Place]]] = {}  # by ladder
        self._market_orders: Final[dict[int, SortedList[Place]]] = {}
        self._market_shares: Final[dict[int, int]] = {}

    def add(self, slot: i64) -> None:
        """O(log n)."""
        queues, ladder = self._queues_for(slot), self._orders.ladder(slot)
        if ladder not in queues:
            from sortedcontainers import SortedList  # slow to load, and few runs come here

            queues[ladder] = SortedList()
        queues[ladder].add(self._place(slot))
        self._count(slot, self._orders.qty(slot))

    def reduce(self, slot: i64, qty: i64) -> None:
        """Call this before the order itself changes. A triggered stop has left already."""
        queues, ladder = self._queues_for(slot), self._orders.ladder(slot)
        self._count(slot, -qty)
        if qty == self._orders.qty(slot) and ladder in queues:
            queues[ladder].discard(self._place(slot))
            if not queues[ladder]:
                del queues[ladder]

    def market_shares(self, symbol: i64, side: i64) -> int:
        return self._market_shares.get(ladder_number(symbol, side), 0)

    def has_stops(self) -> bool:
        return len(self._stops) > 0

    def take_triggered(self, symbol: i64, side: i64, price: i64) -> list[int]:
        """The stops that a trade at this price triggers. O(1) if there are none."""
        taken: list[int] = []
        stops = self._stops.get(ladder_number(symbol, side))
        while stops and stops[0][0] <= key_of(side, price):
            taken.append(stops.pop(0)[2])
        return taken

    def stops(self, symbol: i64, side: i64) -> list[int]:
        return [place[2] for place in self._stops.get(ladder_number(symbol, side)) or ()]

    def market_orders(self, symbol: i64, side: i64) -> list[int]:
        return [place[2] for place in self._market_orders.get(ladder_number(symbol, side)) or ()]

    def first_market_order(self, symbol: i64, side: i64) -> i64:
        queue = self._market_orders.get(ladder_number(symbol, side))
        return i64(queue[0][2]) if queue else NO_ORDER

    def _count(self, slot: i64, shares: int) -> None:
        if self._orders.stop(slot) == NO_PRICE:
            ladder = self._orders.ladder(slot)
            self._market_shares[ladder] = self._market_shares.get(ladder, 0) + shares

    def _queues_for(self, slot: i64) -> "dict[int, SortedList[Place]]":
        return self._market_orders if self._orders.stop(slot) == NO_PRICE else self._stops

    def _place(self, slot: i64) -> Place:
        orders = self._orders
        return key_of(orders.side(slot), orders.stop(slot)), orders.rank(slot), slot
