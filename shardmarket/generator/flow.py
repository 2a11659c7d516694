"""A model of order flow: a few busy symbols, drifting prices, and orders near the touch."""

from typing import Final, final

from librt.random import Random
from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.core.commands import (
    BUY,
    CANCEL,
    EXECUTE,
    FOK,
    IOC,
    MODIFY,
    NO_PRICE,
    POST_ONLY,
    REDUCE,
    SELL,
    Command,
)
from shardmarket.core.format import Format

_OPEN_ORDERS_A_SYMBOL: Final = 60
_LONGEST_LIFE: Final = 60


@final
class Flow:
    """Prices are in cents, and times count ticks of `per_tick` commands.

    It remembers a fixed number of its orders and cancels each before forgetting it, so the books
    stay bounded in every format that can cancel. It doesn't know which of them have traded.
    """

    def __init__(
        self, rules: Format, seed: int, symbols: int, clients: int, per_tick: int, bounded: bool
    ) -> None:
        random = self._random = Random(seed)
        self._symbols: i64 = symbols
        self._clients: i64 = clients
        self._per_tick: i64 = per_tick
        self._mids = vec[i64]([random.randint(2_000, 40_000) for _ in range(symbols)])
        remembered = min(symbols * _OPEN_ORDERS_A_SYMBOL, 200_000) if rules.has_ids else 1
        self._open = vec[Command]([Command() for _ in range(remembered)])
        self._amendment: Final = Command()
        self._count: i64 = 0
        self._can_cancel = rules.has_ids
        self._is_venue_feed = rules.is_venue_feed
        self._has_order_types = rules.has_ids and rules.has_clients
        self._lasting_percent: i64 = 0 if bounded and not rules.has_ids else 30

    def next(self) -> Command:
        """The next command. The instance is reused."""
        order = self._open[self._random.randrange(len(self._open))]
        command = self._amend(order) if order.qty and self._can_cancel else self._place(order)
        command.seq = self._count
        command.time = self._count // self._per_tick
        self._count += 1
        return command

    def _chance(self, percent: i64) -> bool:
        return self._random.randrange(100) < percent

    def _skewed(self, count: i64) -> i64:
        """A number below `count`; the low ones come more often."""
        return i64(self._random.random() * (0.3 + 0.7 * self._random.random()) * float(count))

    def _place(self, order: Command) -> Command:
        random = self._random
        order.clear()
        order.id = self._count + 1
        order.symbol = self._skewed(self._symbols) if self._chance(70) else self._any_symbol()
        order.client = random.randrange(self._clients)
        order.side = BUY if self._chance(50) else SELL
        order.qty = random.randint(1, 10) * 100 if self._chance(60) else random.randint(1, 99)
        if self._chance(5):
            self._mids[order.symbol] = max(100, self._mids[order.symbol] + random.randint(-1, 1))
        order.price = self._price(order)
        if self._chance(10):
            order.tif = IOC
        elif not self._chance(self._lasting_percent):
            order.expires = self._count // self._per_tick + random.randint(1, _LONGEST_LIFE)
        if self._has_order_types:
            self._add_variety(order)
        return order

    def _any_symbol(self) -> i64:
        return self._random.randrange(self._symbols)

    def _price(self, order: Command) -> i64:
        crosses = not self._is_venue_feed and self._chance(30)
        behind = -self._random.randint(0, 4) if crosses else 1 + self._skewed(20)
        return self._mids[order.symbol] + (behind if order.side == SELL else -behind)

    def _add_variety(self, order: Command) -> None:
        kind = self._random.randrange(100)
        if kind < 2:
            order.price = NO_PRICE
        elif kind < 4:
            order.tif = FOK
        elif kind < 8:
            order.flags = POST_ONLY
        elif kind < 11:
            order.stp = kind - 7

    def _amend(self, order: Command) -> Command:
        change = self._amendment
        change.clear()
        change.symbol, change.client, change.id = order.symbol, order.client, order.id
        change.side, change.price, change.qty = order.side, order.price, order.qty
        kind = self._random.randrange(100)
        if kind < 10:
            change.op = MODIFY
            change.price = order.price = self._price(order)
        elif kind < 20 or (self._is_venue_feed and kind < 45):
            change.op = REDUCE if kind < 20 else EXECUTE
            change.qty = self._random.randint(1, order.qty)
            order.qty -= change.qty
        else:
            change.op = CANCEL
            order.qty = 0
        return change
