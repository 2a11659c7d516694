"""Every resting order of a shard, in flat arrays. An order is known by its slot.

Cache misses are the cost of matching, so what each trade reads is packed into 32 bytes, and
the rest lies apart, in arrays that exist only for the formats that use them.
"""

from typing import Final, final

from librt.vecs import extend, vec
from mypy_extensions import i64

from shardmarket.commands import NO_TIME, Command

NO_ORDER: Final = 0  # slot 0 is never used

_QTY: Final = 0  # 0 in a free slot
_PRICE: Final = 1
_LINKS: Final = 2  # previous << 32 | next
_NAMES: Final = 3  # client << 32 | ladder
_CORE: Final = 4

_ID: Final = 0
_RANK: Final = 1
_TAGS: Final = 2  # owner << 2 | stp
_DETAILS: Final = 3

_LOW: Final = 0xFFFFFFFF
_GROWTH: Final = 256


def ladder_number(symbol: i64, side: i64) -> i64:
    return symbol * 2 + side


@final
class Orders:
    def __init__(self, keeps_details: bool) -> None:
        self._core = vec[i64]([0] * (_GROWTH * _CORE))
        self._expiry = vec[i64]([0] * _GROWTH)
        self._details = vec[i64]([0] * (_GROWTH * _DETAILS))
        self._keeps_details = keeps_details
        self._free: i64 = NO_ORDER  # free slots are chained through `next`
        self.slots: i64 = 1  # one past the highest slot ever used

    def store(self, order: Command, rank: i64) -> i64:
        slot = self._take_slot()
        at = slot * _CORE
        self._core[at + _QTY] = order.qty
        self._core[at + _PRICE] = order.price
        self._core[at + _LINKS] = 0
        self._core[at + _NAMES] = order.client << 32 | ladder_number(order.symbol, order.side)
        self._expiry[slot] = order.expires
        if self._keeps_details:
            at = slot * _DETAILS
            self._details[at + _ID] = order.id
            self._details[at + _RANK] = rank
            self._details[at + _TAGS] = order.sender << 2 | order.stp
        return slot

    def release(self, slot: i64) -> None:
        self._core[slot * _CORE + _QTY] = 0
        self._core[slot * _CORE + _LINKS] = self._free
        self._free = slot

    def _take_slot(self) -> i64:
        slot = self._free
        if slot:
            self._free = self.next(slot)
            return slot
        if self.slots == len(self._expiry):
            self._grow()
        self.slots += 1
        return self.slots - 1

    def _grow(self) -> None:
        # Small steps leave the arrays' spare capacity untouched, so it takes no memory.
        self._core = extend(self._core, vec[i64]([0] * (_GROWTH * _CORE)))
        self._expiry = extend(self._expiry, vec[i64]([0] * _GROWTH))
        if self._keeps_details:
            self._details = extend(self._details, vec[i64]([0] * (_GROWTH * _DETAILS)))

    def qty(self, slot: i64) -> i64:
        return self._core[slot * _CORE + _QTY]

    def set_qty(self, slot: i64, qty: i64) -> None:
        self._core[slot * _CORE + _QTY] = qty

    def price(self, slot: i64) -> i64:
        return self._core[slot * _CORE + _PRICE]

    def client(self, slot: i64) -> i64:
        return self._core[slot * _CORE + _NAMES] >> 32

    def ladder(self, slot: i64) -> i64:
        return self._core[slot * _CORE + _NAMES] & _LOW

    def symbol(self, slot: i64) -> i64:
        return self.ladder(slot) >> 1

    def side(self, slot: i64) -> i64:
        return self.ladder(slot) & 1

    def expires(self, slot: i64) -> i64:
        """NO_TIME for an order that never expires, and for a free slot."""
        return self._expiry[slot] if self.qty(slot) else NO_TIME

    def id(self, slot: i64) -> i64:
        return self._detail(slot, _ID)

    def rank(self, slot: i64) -> i64:
        """Its time priority: the command that queued it, or its stated time."""
        return self._detail(slot, _RANK)

    def owner(self, slot: i64) -> i64:
        return self._detail(slot, _TAGS) >> 2

    def stp(self, slot: i64) -> i64:
        return self._detail(slot, _TAGS) & 3

    def _detail(self, slot: i64, field: i64) -> i64:
        return self._details[slot * _DETAILS + field] if self._keeps_details else 0

    def next(self, slot: i64) -> i64:
        return self._core[slot * _CORE + _LINKS] & _LOW

    def previous(self, slot: i64) -> i64:
        """Stale for the first order of a queue: mending it would cost each fill a cache miss."""
        return self._core[slot * _CORE + _LINKS] >> 32

    def set_next(self, slot: i64, other: i64) -> None:
        self._core[slot * _CORE + _LINKS] = self.previous(slot) << 32 | other

    def set_previous(self, slot: i64, other: i64) -> None:
        self._core[slot * _CORE + _LINKS] = other << 32 | self.next(slot)
