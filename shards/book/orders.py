"""Every open order of a shard, in flat arrays. An order is known by its slot.

Cache misses are the cost of matching, so what each trade reads is packed into 32 bytes, and
the rest lies apart, in arrays that exist only for the formats that use them.
"""

from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i32, i64, u8

from shardmarket.core.commands import DAY, GTC, NEW, NO_PRICE, NO_TIME, Command
from shardmarket.shards.book.extras import Extras

NO_ORDER: Final[i64] = 0  # slot 0 is never used

_QTY: Final[i64] = 0  # 0 in a free slot
_PRICE: Final[i64] = 1
_LINKS: Final[i64] = 2  # previous << 32 | next
_NAMES: Final[i64] = 3  # client << 32 | ladder
_CORE: Final[i64] = 4

_ID: Final[i64] = 0
_RANK: Final[i64] = 1
_DETAILS: Final[i64] = 2

# An order's traits are its stp, and these bits.
_STP: Final[i64] = 3
_FOR_THE_DAY: Final[i64] = 4
_HAS_EXTRAS: Final[i64] = 8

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
        self._traits = vec[u8]([0] * _GROWTH)
        self._extras: Final[dict[int, Extras]] = {}
        self._texts: Final[list[bytes]] = []  # by slot, as far as any had a text id
        self._totals = vec[i64]()  # likewise, as far as any stated its total
        self.has_extras = False  # some order has had them
        self._keeps_details = keeps_details
        self._keeps_owners = keeps_owners
        self._free = vec[i32]()  # a stack: a chain through the slots would miss the cache
        self._free_count: i64 = 0
        self._unsettled = vec[i64]([0] * _MOST_UNSETTLED)  # last << 32 | its successor
        self._unsettled_count: i64 = 0
        self.slots: i64 = 1  # one past the highest slot ever used

    def store(self, order: Command, rank: i64) -> i64:
        slot = self._take_slot()
        self._set_field(slot, _QTY, order.qty)
        self._set_field(slot, _PRICE, order.price)
        self._set_field(slot, _LINKS, 0)
        self._set_field(slot, _NAMES, order.client << 32 | ladder_number(order.symbol, order.side))
        expires = order.expires
        self._expiry[slot] = expires
        if self._keeps_details:
            at = slot * _DETAILS
            self._details[at + _ID] = order.id
            self._details[at + _RANK] = rank
            self._traits[slot] = u8(order.stp | _FOR_THE_DAY if order.tif == DAY else order.stp)
            if len(order.text):
                self._keep_text(slot, order.text)
        if self._keeps_owners:
            self._owners[slot] = i32(order.sender)
        return slot

    def release(self, slot: i64) -> None:
        self.set_qty(slot, 0)
        if self._has_own_extras(slot):
            del self._extras[slot]
            self._traits[slot] = 0
        if slot < len(self._texts):
            self._texts[slot] = b""
        if slot < len(self._totals):
            self._totals[slot] = 0
        if self._free_count == len(self._free):
            self._free = append(self._free, 0)
        self._free[self._free_count] = i32(slot)
        self._free_count += 1

    def count(self) -> i64:
        return self.slots - 1 - self._free_count

    def load(self, slot: i64, order: Command) -> None:
        """Make `order` the command that would enter what is open of this one."""
        order.clear()
        order.symbol, order.client, order.id = self.symbol(slot), self.client(slot), self.id(slot)
        order.op, order.qty, order.text = NEW, self.open_qty(slot), self.text(slot)
        order.seq, order.sender = self.rank(slot), self.owner(slot)
        self.load_terms(slot, order)

    def load_terms(self, slot: i64, change: Command) -> None:
        """Complete a modify with all that it leaves as it is."""
        change.side, change.stp, change.expires = (
            self.side(slot),
            self.stp(slot),
            self.expires(slot),
        )
        change.tif = DAY if self.is_for_the_day(slot) else GTC
        if change.price == NO_PRICE:
            change.price = self.price(slot)
        if self._has_own_extras(slot):
            extras = self._extras[slot]
            change.stop, change.peak = extras.stop, extras.peak
            change.tif = extras.tif if extras.is_waiting else change.tif

    def by_entry(self, slots: list[int]) -> list[int]:
        by_rank = {int(self.rank(slot)): slot for slot in slots}
        return [by_rank[rank] for rank in sorted(by_rank)]

    def _keep_text(self, slot: i64, text: bytes) -> None:
        while len(self._texts) <= slot:
            self._texts.append(b"")
        self._texts[slot] = text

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
            self._traits = extend(self._traits, vec[u8]([0] * _GROWTH))
        if self._keeps_owners:
            self._owners = extend(self._owners, vec[i32]([0] * _GROWTH))

    def qty(self, slot: i64) -> i64:
        """Without an iceberg's hidden shares."""
        return self._field(slot, _QTY)

    def set_qty(self, slot: i64, qty: i64) -> None:
        self._set_field(slot, _QTY, qty)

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
        return self._traits_of(slot) & _STP

    def is_for_the_day(self, slot: i64) -> bool:
        return bool(self._traits_of(slot) & _FOR_THE_DAY)

    def text(self, slot: i64) -> bytes:
        return self._texts[slot] if slot < len(self._texts) else b""

    def has_texts(self) -> bool:
        return len(self._texts) > 0

    def extras(self, slot: i64) -> Extras:
        """The order's own, made now if it has none."""
        if not self._has_own_extras(slot):
            self.has_extras = True
            self._traits[slot] = u8(self._traits_of(slot) | _HAS_EXTRAS)
            self._extras[slot] = Extras()
        return self._extras[slot]

    def hidden(self, slot: i64) -> i64:
        return self._extras[slot].hidden if self._has_own_extras(slot) else i64(0)

    def peak(self, slot: i64) -> i64:
        return self._extras[slot].peak if self._has_own_extras(slot) else i64(0)

    def open_qty(self, slot: i64) -> i64:
        return self.qty(slot) + self.hidden(slot)

    def stop(self, slot: i64) -> i64:
        return self._extras[slot].stop if self._has_own_extras(slot) else NO_PRICE

    def is_waiting(self, slot: i64) -> bool:
        return self._has_own_extras(slot) and self._extras[slot].is_waiting

    def total(self, slot: i64) -> i64:
        """Open and filled shares, or 0 unless the order states its total."""
        return self._totals[slot] if slot < len(self._totals) else i64(0)

    def set_total(self, slot: i64, total: i64) -> None:
        if total:
            while len(self._totals) <= slot:
                self._totals = extend(self._totals, vec[i64]([0] * _GROWTH))
            self._totals[slot] = total

    def _has_own_extras(self, slot: i64) -> bool:
        return self.has_extras and bool(self._traits_of(slot) & _HAS_EXTRAS)

    def _traits_of(self, slot: i64) -> i64:
        return i64(self._traits[slot]) if self._keeps_details else i64(0)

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

    def _set_field(self, slot: i64, field: i64, value: i64) -> None:
        at = slot * _CORE + field
        self._core[at] = value

    def _link(self, slot: i64) -> i64:
        return self._field(slot, _LINKS)

    def _set_link(self, slot: i64, links: i64) -> None:
        self._set_field(slot, _LINKS, links)
