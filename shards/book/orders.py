"""Every resting order of a shard, in flat arrays. An order is known by its slot.

Cache misses are the cost of matching, so what each trade reads is packed into 32 bytes, and
the rest lies apart, in arrays that exist only for the formats that use them.
"""

from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i32, i64, u8

from shardmarket.core.commands import NO_TIME, Command

NO_ORDER: Final[i64] = 0  # slot 0 is never used

_QTY: Final[i64] = 0  # 0 in a free slot
_PRICE: Final[i64] = 1
_LINKS: Final[i64] = 2  # previous << 32 | next
_NAMES: Final[i64] = 3  # client << 32 | ladder
_CORE: Final[i64] = 4

_ID: Final[i64] = 0
_RANK: Final[i64] = 1
_DETAILS: Final[i64] = 2

_LOW: Final[i64] = 0xFFFFFFFF
_GROWTH: Final[i64] = 256
_MOST_UNSETTLED: Final[i64] = 64


def ladder_number(symbol: i64, side: i64) -> i64:
    return symbol * 2 + side


@final
class Orders:
    def __init__(self, keeps_details: bool, keeps_owners: bool) -> None:
        self._core = vec[i64]([0] * (_GROWTH * _CORE))
        self._expiry = vec[i64]([0] * _GROWTH)
        self._details = vec[i64]([0] * (_GROWTH * _DETAILS))
        self._owners = vec[i32]([0] * _GROWTH)
        self._stps = vec[u8]([0] * _GROWTH)
        self._keeps_details = keeps_details
        self._keeps_owners = keeps_owners
        self._free = vec[i32]()  # a stack: a chain through the slots would miss the cache
        self._free_count: i64 = 0
        self._unsettled = vec[i64]([0] * _MOST_UNSETTLED)  # last << 32 | its successor
        self._unsettled_count: i64 = 0
        self.slots: i64 = 1  # one past the highest slot ever used

    def store(self, order: Command, rank: i64) -> i64:
        slot = self._take_slot()
        core, at = self._core, slot * _CORE
        core[at + _QTY] = order.qty
        core[at + _PRICE] = order.price
        core[at + _LINKS] = 0
        core[at + _NAMES] = order.client << 32 | ladder_number(order.symbol, order.side)
        self._expiry[slot] = order.expires
        if self._keeps_details:
            at = slot * _DETAILS
            self._details[at + _ID] = order.id
            self._details[at + _RANK] = rank
            self._stps[slot] = u8(order.stp)
        if self._keeps_owners:
            self._owners[slot] = i32(order.sender)
        return slot

    def release(self, slot: i64) -> None:
        self._core[slot * _CORE + _QTY] = 0
        if self._free_count == len(self._free):
            self._free = append(self._free, 0)
        self._free[self._free_count] = i32(slot)
        self._free_count += 1

    def _take_slot(self) -> i64:
        if self._free_count:
            self._free_count -= 1
            return i64(self._free[self._free_count])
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
            self._stps = extend(self._stps, vec[u8]([0] * _GROWTH))
        if self._keeps_owners:
            self._owners = extend(self._owners, vec[i32]([0] * _GROWTH))

    def qty(self, slot: i64) -> i64:
        return self._field(slot, _QTY)

    def set_qty(self, slot: i64, qty: i64) -> None:
        self._core[slot * _CORE + _QTY] = qty

    def price(self, slot: i64) -> i64:
        return self._field(slot, _PRICE)

    def client(self, slot: i64) -> i64:
        return self._field(slot, _NAMES) >> 32

    def ladder(self, slot: i64) -> i64:
        return self._field(slot, _NAMES) & _LOW

    def symbol(self, slot: i64) -> i64:
        return self.ladder(slot) >> 1

    def side(self, slot: i64) -> i64:
        return self.ladder(slot) & 1

    def expires(self, slot: i64) -> i64:
        """NO_TIME for an order that never expires, and for a free slot."""
        expires = self._expiry[slot]
        return expires if self.qty(slot) else NO_TIME

    def id(self, slot: i64) -> i64:
        return self._detail(slot, _ID)

    def rank(self, slot: i64) -> i64:
        """Its time priority: the command that queued it, or its stated time."""
        return self._detail(slot, _RANK)

    def owner(self, slot: i64) -> i64:
        return i64(self._owners[slot]) if self._keeps_owners else i64(0)

    def stp(self, slot: i64) -> i64:
        return i64(self._stps[slot]) if self._keeps_details else i64(0)

    def _detail(self, slot: i64, field: i64) -> i64:
        at = slot * _DETAILS + field
        return self._details[at] if self._keeps_details else i64(0)

    def next(self, slot: i64) -> i64:
        if not self._link(slot) & _LOW:
            self._settle_links()
        return self._link(slot) & _LOW

    def previous(self, slot: i64) -> i64:
        """Stale for the first order of a queue: mending it would cost each fill a cache miss."""
        return self._link(slot) >> 32

    def neighbours(self, slot: i64) -> tuple[i64, i64]:
        """Previous and next as they are stored, perhaps out of date. Good enough for a guess."""
        links = self._link(slot)
        return links >> 32, links & _LOW

    def append(self, last: i64, slot: i64) -> None:
        """Put a new order behind the last of a queue.

        The last order is seldom in the cache. Its link is written later, with others, so that
        the processor waits for them all at once.
        """
        self._set_link(slot, last << 32)
        self._unsettled[self._unsettled_count] = last << 32 | slot
        self._unsettled_count += 1
        if self._unsettled_count == _MOST_UNSETTLED:
            self._settle_links()

    def join(self, ahead: i64, behind: i64) -> None:
        """Make two orders neighbours. `behind` may be NO_ORDER, to end the queue."""
        self._settle_links()
        self._set_link(ahead, self._link(ahead) & ~_LOW | behind)
        self._set_link(behind, ahead << 32 | self._link(behind) & _LOW)

    def _settle_links(self) -> None:
        core, unsettled = self._core, self._unsettled
        for at in range(self._unsettled_count):
            core[(unsettled[at] >> 32) * _CORE + _LINKS] |= unsettled[at] & _LOW
        self._unsettled_count = 0

    def _field(self, slot: i64, field: i64) -> i64:
        at = slot * _CORE + field  # mypyc skips a reference count if the index is a plain name
        return self._core[at]

    def _link(self, slot: i64) -> i64:
        return self._field(slot, _LINKS)

    def _set_link(self, slot: i64, links: i64) -> None:
        self._core[slot * _CORE + _LINKS] = links
