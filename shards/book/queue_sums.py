"""Counts the shares ahead of a client in a queue, without walking it each time."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.shards.book.orders import Orders

_BLOCK: Final = 512  # places


@final
class _Queue:
    """One level's orders have places in their order of arrival, which are summed in blocks."""

    def __init__(self) -> None:
        self.places: Final[dict[int, int]] = {}  # by slot
        self._shares: Final[list[int]] = []  # by place
        self._blocks: Final[list[int]] = []
        self._by_client: Final[dict[int, list[int]]] = {}  # places, some of them left since
        self._passed: Final[dict[int, int]] = {}  # how many of those are known to be left

    def join(self, slot: int, client: int, shares: int) -> None:
        if slot in self.places:
            self.recount(slot, 0)
        place = self.places[slot] = len(self._shares)
        self._shares.append(0)
        if place % _BLOCK == 0:
            self._blocks.append(0)
        self._by_client.setdefault(client, []).append(place)
        self.recount(slot, shares)

    def recount(self, slot: int, shares: int) -> None:
        place = self.places[slot]
        self._blocks[place // _BLOCK] += shares - self._shares[place]
        self._shares[place] = shares

    def is_mostly_left(self) -> bool:
        return len(self._shares) > 2 * len(self.places)

    def ahead_of(self, client: int) -> int:
        own, passed = self._by_client[client], self._passed.get(client, 0)
        while not self._shares[own[passed]]:
            passed += 1
        self._passed[client] = passed
        block = own[passed] // _BLOCK
        return sum(self._blocks[:block]) + sum(self._shares[block * _BLOCK : own[passed]])


@final
class QueueSums:
    """A level is walked when it is first asked about, and again only once half of it has left."""

    def __init__(self, orders: Orders) -> None:
        self._orders: Final = orders
        self._queues: Final[dict[tuple[int, int], _Queue]] = {}

    def ahead_of(self, client: i64, first: i64) -> int:
        """The shown shares before a client's first order, in the queue that `first` heads."""
        orders, level = self._orders, self._level(first)
        if level not in self._queues:
            queue = self._queues[level] = _Queue()
            slot = first
            while slot:
                queue.join(slot, orders.client(slot), orders.qty(slot))
                slot = orders.next(slot)
        return self._queues[level].ahead_of(client)

    def note_last(self, slot: i64) -> None:
        """The order has gone to the back of its queue."""
        if queue := self._queues.get(self._level(slot)):
            queue.join(slot, self._orders.client(slot), self._orders.qty(slot))
            self._drop_if_stale(slot, queue)

    def note_shown(self, slot: i64, shares: i64) -> None:
        if queue := self._queues.get(self._level(slot)):
            queue.recount(slot, shares)
            if not shares:
                del queue.places[slot]
                self._drop_if_stale(slot, queue)

    def _drop_if_stale(self, slot: i64, queue: _Queue) -> None:
        if queue.is_mostly_left():
            del self._queues[self._level(slot)]

    def _level(self, slot: i64) -> tuple[int, int]:
        return self._orders.ladder(slot), self._orders.price(slot)
