"""Finds a resting order by symbol, client and id. Finished orders leave nothing behind."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i32, i64

from shardmarket.commands import Command
from shardmarket.shards.orders import NO_ORDER, Orders, ladder_number
from shardmarket.table import scramble


@final
class OrderIndex:
    """An open-addressed table of slots. The keys stay in the orders, so a cell is 4 bytes."""

    def __init__(self, orders: Orders, per_side: bool) -> None:
        self._orders = orders
        self._side_bits: i64 = 0 if per_side else 1  # dropped from a ladder's number
        self._cells = vec[i32]([0] * 64)
        self._mask: i64 = 63
        self._count: i64 = 0

    def find(self, command: Command) -> i64:
        orders = self._orders
        scope = ladder_number(command.symbol, command.side) >> self._side_bits
        at = self._home(scope, command.client, command.id)
        while slot := i64(self._cells[at]):
            if (
                orders.id(slot) == command.id
                and orders.ladder(slot) >> self._side_bits == scope
                and orders.client(slot) == command.client
            ):
                return slot
            at = (at + 1) & self._mask
        return NO_ORDER

    def add(self, slot: i64) -> None:
        self._count += 1
        if self._count * 2 > self._mask:
            self._rebuild()
        else:
            self._place(slot)

    def remove(self, slot: i64) -> None:
        self._count -= 1
        hole = self._home_of(slot)
        while i64(self._cells[hole]) != slot:
            hole = (hole + 1) & self._mask
        # Close the hole with later entries that could not be reached across it.
        at = (hole + 1) & self._mask
        while later := i64(self._cells[at]):
            if (at - self._home_of(later)) & self._mask >= (at - hole) & self._mask:
                self._cells[hole] = i32(later)
                hole = at
            at = (at + 1) & self._mask
        self._cells[hole] = 0

    def _place(self, slot: i64) -> None:
        at = self._home_of(slot)
        while self._cells[at]:
            at = (at + 1) & self._mask
        self._cells[at] = i32(slot)

    def _rebuild(self) -> None:
        self._mask = self._mask * 2 + 1
        self._cells = vec[i32]()  # frees the old table before the new one is made
        self._cells = vec[i32]([0] * (self._mask + 1))
        for slot in range(1, self._orders.slots):
            if self._orders.qty(slot):
                self._place(slot)

    def _home_of(self, slot: i64) -> i64:
        orders = self._orders
        scope = orders.ladder(slot) >> self._side_bits
        return self._home(scope, orders.client(slot), orders.id(slot))

    def _home(self, scope: i64, client: i64, order_id: i64) -> i64:
        return scramble(order_id ^ scramble(client << 32 | scope) << 24) & self._mask
