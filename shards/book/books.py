"""The books of a shard: open orders, queued by price and time. Nothing here trades."""

from collections.abc import Iterator
from itertools import islice
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.config.limits import MAX_SHARES_AT_ONE_PRICE
from shardmarket.core.commands import NO_TIME, Command
from shardmarket.core.options import ShardOptions
from shardmarket.shards.book.client_loads import ClientLoads, further_peaks
from shardmarket.shards.book.expiry import ExpirySchedule
from shardmarket.shards.book.holdings import Holdings
from shardmarket.shards.book.ladder import Ladder, key_of
from shardmarket.shards.book.late_orders import LateOrders
from shardmarket.shards.book.order_index import OrderIndex
from shardmarket.shards.book.orders import NO_ORDER, Orders, ladder_number
from shardmarket.shards.book.queue_sums import QueueSums
from shardmarket.shards.book.waiting import Waiting


@final
class Books:
    def __init__(self, options: ShardOptions) -> None:
        rules = options.format
        orders = Orders(options.keeps_details, options.keeps_owners)
        self.orders: Final = orders
        self.expiry: Final = ExpirySchedule(orders)
        self.waiting: Final = Waiting(orders)
        self.index: Final = OrderIndex(orders, rules.ids_per_side)
        self.client_loads: Final = ClientLoads() if options.counts_loads else None
        self._late: Final = LateOrders(orders) if rules.ranks_by_time else None
        self._holdings: Holdings | None = None
        self._sums: QueueSums | None = None
        self.has_ids = rules.has_ids
        self._ladders = vec[Ladder]()
        self._hidden: Final[dict[int, Ladder]] = {}  # icebergs' hidden shares, by ladder
        self._hidden_peaks: i64 = 0
        self._unused: Final = Ladder()  # stands in for every ladder that never had an order

    def add_symbol(self) -> None:
        self._ladders = append(append(self._ladders, self._unused), self._unused)

    def symbol_count(self) -> i64:
        return len(self._ladders) >> 1

    def ladder(self, symbol: i64, side: i64) -> Ladder:
        number = ladder_number(symbol, side)
        return self._ladders[number]

    def hidden(self, symbol: i64, side: i64) -> Ladder:
        """The shares that icebergs hide at each price. It has no queues."""
        return self._hidden.get(ladder_number(symbol, side), self._unused)

    def holdings(self) -> Holdings:
        """The first call walks every open order, once."""
        if self._holdings is None:
            self._holdings = Holdings(self.orders)
        return self._holdings

    def shares_within(self, symbol: i64, side: i64, reach: i64, enough: int | None) -> int:
        """Shown and hidden shares at this key or better, counted until there are enough."""
        shown = self.ladder(symbol, side).shares_within(reach, enough)
        more = None if enough is None else enough - shown
        return shown + self.hidden(symbol, side).shares_within(reach, more)

    def shown_ahead(self, client: i64, ladder: Ladder, key: i64) -> int:
        """The shown shares before a client's first order at a level, where it must have one."""
        if self._sums is None:
            self._sums = QueueSums(self.orders)
        run = ladder.run_for(key)
        return self._sums.ahead_of(client, run.first(run.find(key)))

    def load(self) -> i64:
        """The open orders and icebergs' further peaks: the most trades that one order can make."""
        return self.orders.count() + self._hidden_peaks

    def find(self, command: Command) -> i64:
        """The open order that the command names, or NO_ORDER."""
        return self.index.find(command) if self.has_ids else NO_ORDER

    def add(self, order: Command) -> i64:
        """Rest an order, all of it shown. Its slot, or NO_ORDER if its level has no room."""
        ladder = self.ladder(order.symbol, order.side)
        if ladder is self._unused:
            ladder = self._ladders[ladder_number(order.symbol, order.side)] = Ladder()
        key = key_of(order.side, order.price)
        run = ladder.make_room(key)
        level = run.open_level(key)
        room = MAX_SHARES_AT_ONE_PRICE - run.shares(level)
        if self.orders.has_extras:
            room -= self.hidden(order.symbol, order.side).shares_at(key)
        if order.qty > room:
            return NO_ORDER
        run.add_shares(level, order.qty)
        slot = self.orders.store(order, order.seq if self._late is None else order.time)
        self._enqueue(run, level, slot)
        self._register(slot, order.expires)
        return slot

    def hold(self, order: Command) -> i64:
        """Keep an order open but out of the book, until its trigger or an auction."""
        slot = self.orders.store(order, order.seq)
        extras = self.orders.extras(slot)
        extras.is_waiting, extras.stop, extras.tif = True, order.stop, order.tif
        self.set_peak(slot, order.peak)
        self.waiting.add(slot)
        self._register(slot, order.expires)
        return slot

    def set_peak(self, slot: i64, peak: i64) -> None:
        self._reweigh(slot, self.orders.open_qty(slot), peak)
        self.orders.extras(slot).peak = peak

    def reduce(self, slot: i64, qty: i64) -> None:
        """Take shares from an open order, hidden ones first. It keeps its place, or leaves."""
        orders = self.orders
        if self._holdings is not None:
            self._holdings.reduce(slot, qty)
        if orders.has_extras:
            self._reweigh(slot, orders.open_qty(slot) - qty, orders.peak(slot))
            hidden = min(qty, orders.hidden(slot))
            if hidden:
                self.show(slot, hidden)
            if orders.is_waiting(slot):
                self._reduce_waiting(slot, qty)
                return
        ladder = self._ladders[orders.ladder(slot)]
        key = key_of(orders.side(slot), orders.price(slot))
        run = ladder.run_for(key)
        self._take(ladder, run, run.find(key), slot, qty)

    def reduce_first(self, ladder: Ladder, slot: i64, qty: i64) -> None:
        """The same for a ladder's first order, if it hides nothing. There is nothing to find."""
        if self._holdings is not None:
            self._holdings.reduce(slot, qty)
        self._take(ladder, ladder, ladder.best_level(), slot, qty)

    def _take(self, ladder: Ladder, run: Ladder, level: i64, slot: i64, qty: i64) -> None:
        orders = self.orders
        run.add_shares(level, -qty)
        if self._sums is not None:
            self._sums.note_shown(slot, orders.qty(slot) - qty)
        if qty < orders.qty(slot):
            orders.set_qty(slot, orders.qty(slot) - qty)
            return
        if run.shares(level):
            run.dequeue(level, slot, orders)
        else:
            ladder.close_level(run, level)
        self._release(slot)

    def remove(self, slot: i64) -> None:
        self.reduce(slot, self.orders.open_qty(slot))

    def show(self, slot: i64, shares: i64) -> None:
        """Show more of a resting order's hidden shares, or with a negative number hide some."""
        orders = self.orders
        number, key = orders.ladder(slot), key_of(orders.side(slot), orders.price(slot))
        if number not in self._hidden:
            self._hidden[number] = Ladder()
        self._hidden[number].change_shares(key, -shares)
        self._ladders[number].change_shares(key, shares)
        extras = orders.extras(slot)
        self._hidden_peaks -= extras.hidden // extras.peak
        extras.hidden -= shares
        self._hidden_peaks += extras.hidden // extras.peak
        orders.set_qty(slot, orders.qty(slot) + shares)
        if self._sums is not None:
            self._sums.note_shown(slot, orders.qty(slot))

    def send_to_back(self, slot: i64) -> None:
        orders = self.orders
        key = key_of(orders.side(slot), orders.price(slot))
        run = self._ladders[orders.ladder(slot)].run_for(key)
        level = run.find(key)
        if slot != run.last(level):
            run.dequeue(level, slot, orders)
            self._enqueue(run, level, slot)

    def _register(self, slot: i64, expires: i64) -> None:
        if self.has_ids:
            self.index.add(slot)
        if expires != NO_TIME:
            self.expiry.add(slot, expires)
        if self._holdings is not None:
            self._holdings.add(slot)
        if self.client_loads is not None:
            self.client_loads.add(self.orders.client(slot), 1)

    def _reweigh(self, slot: i64, open_qty: i64, peak: i64) -> None:
        """Call this before the order changes to these terms."""
        if self.client_loads is not None:
            orders = self.orders
            before = further_peaks(orders.open_qty(slot), orders.peak(slot))
            self.client_loads.add(orders.client(slot), further_peaks(open_qty, peak) - before)

    def _release(self, slot: i64) -> None:
        if self.client_loads is not None:
            self.client_loads.add(self.orders.client(slot), -1)
        if self.has_ids:
            self.index.remove(slot)
        self.orders.release(slot)

    def _reduce_waiting(self, slot: i64, qty: i64) -> None:
        self.waiting.reduce(slot, qty)
        if qty < self.orders.qty(slot):
            self.orders.set_qty(slot, self.orders.qty(slot) - qty)
        else:
            self._release(slot)

    def _enqueue(self, run: Ladder, level: i64, slot: i64) -> None:
        orders = self.orders
        first, last = run.first(level), run.last(level)
        if self._sums is not None:
            self._sums.note_last(slot)
        if self._late is None or not first or orders.rank(last) <= orders.rank(slot):
            run.enqueue(level, slot, orders)
        else:
            behind = self._late.first_behind(slot, first, last)
            if behind == first:
                run.set_ends(level, slot, last)
            else:
                orders.join(orders.previous(behind), slot)
            orders.join(slot, behind)

    def queue(self, symbol: i64, side: i64) -> Iterator[int]:
        """The slots of one side, in the order that they would trade."""
        return self.ladder(symbol, side).queue(self.orders)

    def open_orders(self, symbol: i64, side: i64) -> Iterator[int]:
        yield from self.waiting.market_orders(symbol, side)
        yield from self.queue(symbol, side)
        yield from self.waiting.stops(symbol, side)

    def depth(self, symbol: i64, side: i64, levels: int | None) -> list[tuple[int, int]]:
        """Price and shares of the best levels of one side."""
        best = islice(self.ladder(symbol, side).levels(), levels)
        return [(key_of(side, key), shares) for key, shares, _ in best]
