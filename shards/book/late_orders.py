"""Finds the place in a queue for an order whose stated time is earlier than the last one's."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.shards.book.orders import Orders

_STRIDE: Final[i64] = 16


@final
class LateOrders:
    """Walks back from the end. Long walks leave landmarks, which keep later ones short."""

    def __init__(self, orders: Orders) -> None:
        from sortedcontainers import SortedList  # slow to load, and few formats come here

        self._orders = orders
        self._landmarks: SortedList[tuple[int, int, int, int]] = SortedList()

    def first_behind(self, slot: i64, first: i64, last: i64) -> i64:
        """The earliest order of the queue with a later time than `slot`. `last` is one such."""
        orders = self._orders
        rank = orders.rank(slot)
        if orders.rank(first) > rank:
            return first
        behind = last
        steps: i64 = 0
        while orders.rank(orders.previous(behind)) > rank:
            behind = orders.previous(behind)
            steps += 1
            if steps == _STRIDE:
                behind = self._nearest_landmark(slot, behind)
            elif steps % _STRIDE == 0:
                self._mark(behind)
        return behind

    def _place(self, slot: i64) -> tuple[int, int, int, int]:
        orders = self._orders
        return orders.ladder(slot), orders.price(slot), orders.rank(slot), slot

    def _mark(self, slot: i64) -> None:
        if len(self._landmarks) > self._orders.slots:
            self._landmarks.clear()  # most belong to finished orders
        self._landmarks.add(self._place(slot))

    def _nearest_landmark(self, slot: i64, reached: i64) -> i64:
        ladder, price, rank, _ = self._place(slot)
        at = self._landmarks.bisect_left((ladder, price, rank + 1, 0))
        while at < len(self._landmarks):
            landmark = self._landmarks[at]
            if landmark[:3] >= self._place(reached)[:3]:
                break
            if self._orders.qty(landmark[3]) and self._place(landmark[3]) == landmark:
                return landmark[3]
            del self._landmarks[at]
        return reached
