"""Finds an open order by symbol, client and id. Finished orders leave nothing behind."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from shardmarket.core.commands import Command
from shardmarket.core.int_table import scramble
from shardmarket.shards.book.orders import NO_ORDER, Orders, ladder_number

_HASH: Final[i64] = (1 << 30) - 1
_DISPLACED: Final[i64] = 1 << 30  # the cell is not the first that its order tries

# Eight ids in a row start at neighbouring cells, and so share a cache line. A step longer than
# that keeps them out of one another's way.
_STEP: Final[i64] = 9
_INVERSE_STEP: Final[i64] = 0x38E38E39  # times _STEP this is 1, under any mask


@final
class OrderIndex:
    """An open-addressed table. The keys stay in the orders, so a cell is 4 bytes.

    A slot fits under the table's mask. The bits above hold more of the hash, which rules out
    most other orders without a look at them.
    """

    def __init__(self, orders: Orders, per_side: bool) -> None:
        self._orders: Final = orders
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
        while cell := self._cell(at):
            slot = cell & self._mask
            if (
                cell & _HASH ^ hashed <= self._mask
                and orders.id(slot) == command.id
                and orders.ladder(slot) >> self._side_bits == scope
                and orders.client(slot) == command.client
                and self._has_text(slot, command.text)
            ):
                return slot
            at = (at + _STEP) & self._mask
        return NO_ORDER

    def first_cell(self, ladder: i64, client: i64, order_id: i64) -> i64:
        """What `find` would read first."""
        return self._cell(_hash(ladder >> self._side_bits, client, order_id) & self._mask)

    def slot_in(self, cell: i64) -> i64:
        return cell & self._mask

    def add(self, slot: i64) -> None:
        # Just past half full, so that it doesn't double at the moment that the orders do.
        if self._orders.slots * 16 > self._mask * 9:
            self._rebuild()
        else:
            self._place(slot)

    def remove(self, slot: i64) -> None:
        hole = self._hash_of(slot) & self._mask
        while self._cell(hole) & self._mask != slot:
            hole = (hole + _STEP) & self._mask
        # Close the hole with later entries that could not be reached across it.
        at = (hole + _STEP) & self._mask
        while later := self._cell(at):
            if later & _DISPLACED:
                home = self._hash_of(later & self._mask) & self._mask
                if self._steps(home, at) >= self._steps(hole, at):
                    self._set_cell(hole, later & _HASH if home == hole else later)
                    hole = at
            at = (at + _STEP) & self._mask
        self._set_cell(hole, 0)

    def _place(self, slot: i64) -> None:
        hashed = self._hash_of(slot)
        at = hashed & self._mask
        while self._cell(at):
            at = (at + _STEP) & self._mask
            hashed |= _DISPLACED
        self._set_cell(at, hashed & ~self._mask | slot)

    def _rebuild(self) -> None:
        self._mask = self._mask * 2 + 1
        self._cells = vec[i32]()  # frees the old table before the new one is made
        self._cells = vec[i32]([0] * (self._mask + 1))
        for slot in range(1, self._orders.slots):
            if self._orders.qty(slot):
                self._place(slot)

    def _has_text(self, slot: i64, text: bytes) -> bool:
        return self._orders.text(slot) == text if self._orders.has_texts() else not len(text)

    def _steps(self, start: i64, end: i64) -> i64:
        return (end - start) * _INVERSE_STEP & self._mask

    def _cell(self, at: i64) -> i64:
        return i64(self._cells[at])

    def _set_cell(self, at: i64, value: i64) -> None:
        cell = i32(value)
        self._cells[at] = cell

    def _hash_of(self, slot: i64) -> i64:
        orders = self._orders
        return _hash(orders.ladder(slot) >> self._side_bits, orders.client(slot), orders.id(slot))


def _hash(scope: i64, client: i64, order_id: i64) -> i64:
    return (scramble(order_id >> 3 ^ scramble(client << 32 | scope) << 24) ^ order_id & 7) & _HASH
