"""Each client's open orders, symbol by symbol. A shard keeps these once a command needs them."""

from typing import Final, final

from librt.vecs import extend, vec
from mypy_extensions import i32, i64

from shardmarket.core.commands import BOTH_SIDES, BUY, SELL
from shardmarket.shards.book.ladder import Ladder, key_of
from shardmarket.shards.book.orders import NO_ORDER, Orders, ladder_number


@final
class Holding:
    """One client's open orders on one side of one symbol."""

    def __init__(self) -> None:
        self.latest: i64 = NO_ORDER
        self.shares = 0
        self.ladder: Ladder | None = None  # its resting shares by price, once asked for


@final
class Holdings:
    def __init__(self, orders: Orders) -> None:
        self._orders: Final = orders
        self._by_client: Final[dict[int, dict[int, Holding]]] = {}  # then by ladder
        self._links = vec[i32]()  # for each slot, its holding's next and previous
        for slot in range(1, orders.slots):
            if orders.qty(slot):
                self.add(slot)

    def shares(self, client: i64, symbol: i64, side: i64) -> int:
        holding = self._of(client, ladder_number(symbol, side))
        return holding.shares if holding is not None else 0

    def symbols_of(self, client: i64, side: i64) -> list[int]:
        if client not in self._by_client:
            return []
        # A walk through a dict takes as long as it ever was large, and through its copy does not.
        holdings = self._by_client[client] = dict(self._by_client[client])
        ladders: list[int] = list(holdings)
        return list({n >> 1 for n in ladders if side == BOTH_SIDES or n & 1 == side})

    def by_entry(self, client: i64, symbol: i64, side: i64) -> list[int]:
        """O(n log n) in the orders that it returns."""
        slots: list[int] = []
        for chosen in [int(BUY), int(SELL)] if side == BOTH_SIDES else [int(side)]:
            holding = self._of(client, ladder_number(symbol, chosen))
            slot = holding.latest if holding is not None else NO_ORDER
            while slot:
                slots.append(slot)
                slot = i64(self._links[2 * slot])
        return self._orders.by_entry(slots)

    def ladder(self, client: i64, symbol: i64, side: i64) -> Ladder:
        """The client's own resting shares, hidden ones too, at each price."""
        holding = self._of(client, ladder_number(symbol, side))
        if holding is None:
            return Ladder()
        if holding.ladder is None:
            holding.ladder = Ladder()
            for slot in self.by_entry(client, symbol, side):
                self._change_ladder(holding.ladder, slot, self._orders.open_qty(slot))
        return holding.ladder

    def add(self, slot: i64) -> None:
        orders = self._orders
        holding = self._of(orders.client(slot), orders.ladder(slot))
        if holding is None:
            holding = Holding()
            self._by_client.setdefault(orders.client(slot), {})[orders.ladder(slot)] = holding
        while len(self._links) <= 2 * slot:
            self._links = extend(self._links, vec[i32]([0] * 512))
        self._join(slot, holding.latest)
        self._join(NO_ORDER, slot)
        holding.latest = slot
        self._change(holding, slot, orders.open_qty(slot))

    def reduce(self, slot: i64, qty: i64) -> None:
        """Call this before the order itself changes."""
        orders = self._orders
        holdings = self._by_client[orders.client(slot)]
        holding = holdings[orders.ladder(slot)]
        self._change(holding, slot, -qty)
        if qty == orders.open_qty(slot):
            earlier, later = i64(self._links[2 * slot]), i64(self._links[2 * slot + 1])
            self._join(later, earlier)
            if not later:
                holding.latest = earlier
            if not holding.latest:
                del holdings[orders.ladder(slot)]

    def _of(self, client: i64, ladder: i64) -> Holding | None:
        holdings = self._by_client.get(client)
        return holdings.get(ladder) if holdings is not None else None

    def _join(self, later: i64, earlier: i64) -> None:
        self._links[2 * later] = i32(earlier)
        self._links[2 * earlier + 1] = i32(later)

    def _change(self, holding: Holding, slot: i64, shares: i64) -> None:
        holding.shares += int(shares)
        if holding.ladder is not None:
            self._change_ladder(holding.ladder, slot, shares)

    def _change_ladder(self, ladder: Ladder, slot: i64, shares: i64) -> None:
        orders = self._orders
        if shares and not orders.is_waiting(slot):
            ladder.change_shares(key_of(orders.side(slot), orders.price(slot)), shares)
