"""The books of a shard: resting orders, queued by price and time. Nothing here trades."""

from collections.abc import Iterator
from itertools import islice
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.config.limits import MAX_SHARES_AT_ONE_PRICE
from shardmarket.core.commands import NO_TIME, Command
from shardmarket.core.options import ShardOptions
from shardmarket.shards.book.expiry import ExpirySchedule
from shardmarket.shards.book.ladder import Ladder, key_of
from shardmarket.shards.book.late_orders import LateOrders
from shardmarket.shards.book.order_index import OrderIndex
from shardmarket.shards.book.orders import NO_ORDER, Orders, ladder_number


@final
class Books:
    def __init__(self, options: ShardOptions) -> None:
        rules = options.format
        orders = Orders(options.keeps_details, options.keeps_owners)
        self.orders: Final = orders
        self.expiry: Final = ExpirySchedule(orders)
        self._index: Final = OrderIndex(orders, rules.ids_per_side)
        self._late: Final = LateOrders(orders) if rules.ranks_by_time else None
        self._has_ids = rules.has_ids
        self._ladders = vec[Ladder]()
        self._unused: Final = Ladder()  # stands in for every ladder that never had an order

    def add_symbol(self) -> None:
        self._ladders = append(append(self._ladders, self._unused), self._unused)

    def ladder(self, symbol: i64, side: i64) -> Ladder:
        number = ladder_number(symbol, side)
        return self._ladders[number]

    def find(self, command: Command) -> i64:
        """The resting order that the command names, or NO_ORDER."""
        return self._index.find(command) if self._has_ids else NO_ORDER

    def add(self, order: Command) -> bool:
        """Rest an order. False if its level can hold no more shares."""
        ladder = self.ladder(order.symbol, order.side)
        if ladder is self._unused:
            ladder = self._ladders[ladder_number(order.symbol, order.side)] = Ladder()
        key = key_of(order.side, order.price)
        run = ladder.make_room(key)
        level = run.open_level(key)
        if run.shares(level) > MAX_SHARES_AT_ONE_PRICE - order.qty:
            return False
        run.add_shares(level, order.qty)
        slot = self.orders.store(order, order.seq if self._late is None else order.time)
        self._enqueue(run, level, slot)
        if self._has_ids:
            self._index.add(slot)
        if order.expires != NO_TIME:
            self.expiry.add(slot, order.expires)
        return True

    def reduce(self, slot: i64, qty: i64) -> None:
        """Take shares from a resting order. It keeps its place, or leaves if none remain."""
        orders = self.orders
        ladder = self._ladders[orders.ladder(slot)]
        key = key_of(orders.side(slot), orders.price(slot))
        run = ladder.run_for(key)
        level = run.find(key)
        run.add_shares(level, -qty)
        if qty < orders.qty(slot):
            orders.set_qty(slot, orders.qty(slot) - qty)
            return
        if run.shares(level):
            self._dequeue(run, level, slot)
        else:
            ladder.close_level(run, level)
        if self._has_ids:
            self._index.remove(slot)
        orders.release(slot)

    def remove(self, slot: i64) -> None:
        self.reduce(slot, self.orders.qty(slot))

    def _enqueue(self, run: Ladder, level: i64, slot: i64) -> None:
        orders = self.orders
        first = run.first(level)
        last = run.last(level)
        if not first:
            run.set_ends(level, slot, slot)
        elif self._late is None or orders.rank(last) <= orders.rank(slot):
            orders.append(last, slot)
            run.set_ends(level, first, slot)
        else:
            behind = self._late.first_behind(slot, first, last)
            if behind == first:
                run.set_ends(level, slot, last)
            else:
                orders.join(orders.previous(behind), slot)
            orders.join(slot, behind)

    def _dequeue(self, run: Ladder, level: i64, slot: i64) -> None:
        orders = self.orders
        if slot == run.first(level):
            run.set_ends(level, orders.next(slot), run.last(level))
        elif slot == run.last(level):
            orders.join(orders.previous(slot), NO_ORDER)
            run.set_ends(level, run.first(level), orders.previous(slot))
        else:
            orders.join(orders.previous(slot), orders.next(slot))

    def queue(self, symbol: i64, side: i64) -> Iterator[int]:
        """The slots of one side, in the order that they would trade."""
        for _, _, slot in self.ladder(symbol, side).levels():
            while slot:
                yield slot
                slot = self.orders.next(slot)

    def depth(self, symbol: i64, side: i64, levels: int | None) -> list[tuple[int, int]]:
        """Price and shares of the best levels of one side."""
        best = islice(self.ladder(symbol, side).levels(), levels)
        return [(abs(key), shares) for key, shares, _ in best]
