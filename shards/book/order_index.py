"""Finds an open order by symbol, client and id. Finished orders leave nothing behind."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i32, i64

from shardmarket.core.commands import Command
from shardmarket.core.int_table import scramble
from shardmarket.shards.book.orders import NO_ORDER, Orders, ladder_number


@final
class OrderIndex:
    """An open-addressed table. The keys stay in the orders, so a cell is 4 bytes.

    A slot fits under the table's mask. The bits above hold more of the hash, which rules out
    most other orders without a look at them.
    """

    def __init__(self, orders: Orders, per_side: bool) -> None:
        self._orders = orders
        self._side_bits: i64 = 0 if per_side else 1  # dropped from a ladder's number
        self._cells = vec[i32]([0] * 64)
        self._mask: i64 = 63

    def find(self, command: Command) -> i64:
        """A text id is looked up by its hash, which this leaves in `command.id`."""
        orders = self._orders
        if len(command.text):
            command.id = hash(command.text)
        scope = ladder_number(command.symbol, command.side) >> self._side_bits
        hashed = _hash(scope, command.client, command.id)
        at = hashed & self._mask
        is_texted = orders.has_texts() or len(command.text) > 0
        while cell := i64(self._cells[at]):
            slot = cell & self._mask
            if (
                cell ^ hashed <= self._mask
                and orders.id(slot) == command.id
                and orders.ladder(slot) >> self._side_bits == scope
                and orders.client(slot) == command.client
                and (not is_texted or orders.text(slot) == command.text)
            ):
                return slot
            at = (at + 1) & self._mask
        return NO_ORDER

    def add(self, slot: i64) -> None:
        # Just past half full, so that it doesn't double at the moment that the orders do.
        if self._orders.slots * 16 > self._mask * 9:
            self._rebuild()
        else:
            self._place(slot)

    def remove(self, slot: i64) -> None:
        mask = self._mask
        hole = self._hash_of(slot) & mask
        while i64(self._cells[hole]) & mask != slot:
            hole = (hole + 1) & mask
        # Close the hole with later entries that could not be reached across it.
        at = (hole + 1) & mask
        while later := i64(self._cells[at]):
            if (at - self._hash_of(later & mask)) & mask >= (at - hole) & mask:
                self._cells[hole] = i32(later)
                hole = at
            at = (at + 1) & mask
        self._cells[hole] = 0

    def _place(self, slot: i64) -> None:
        hashed = self._hash_of(slot)
        at = hashed & self._mask
        while self._cells[at]:
            at = (at + 1) & self._mask
        self._cells[at] = i32(hashed & ~self._mask | slot)

    def _rebuild(self) -> None:
        self._mask = self._mask * 2 + 1
        self._cells = vec[i32]()  # frees the old table before the new one is made
        self._cells = vec[i32]([0] * (self._mask + 1))
        for slot in range(1, self._orders.slots):
            if self._orders.qty(slot):
                self._place(slot)

    def _hash_of(self, slot: i64) -> i64:
        orders = self._orders
        return _hash(orders.ladder(slot) >> self._side_bits, orders.client(slot), orders.id(slot))


def _hash(scope: i64, client: i64, order_id: i64) -> i64:
    return scramble(order_id ^ scramble(client << 32 | scope) << 24)
