"""Orders as their FIX clients know them."""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_le
from librt.vecs import append, pop, vec
from mypy_extensions import i64, mypyc_attr

from shardmarket.core.commands import NO_PRICE
from shardmarket.core.decimals import value_of
from shardmarket.core.messages import FIX_IDS_FROM, FIX_IDS_TO
from shardmarket.fix.codec.packing import Unpacker, pack_text

# OrdStatus, as the code of its letter. The same letters serve as ExecType.
NEW: Final[i64] = 48  # 0
PARTLY_FILLED: Final[i64] = 49  # 1
FILLED: Final[i64] = 50  # 2
CANCELED: Final[i64] = 52  # 4
REPLACED: Final[i64] = 53  # 5
REJECTED: Final[i64] = 56  # 8
PENDING: Final[i64] = 65  # A: the shard has yet to answer
EXPIRED: Final[i64] = 67  # C
FORGOTTEN: Final[i64] = 0

POST_ONLY_FIELD: Final = b"\x0118=6"

_SLOTS: Final[i64] = 1 << 28
_HAS_TEXTS: Final[i64] = 1 << 24
_NAMES_INSTRUMENT: Final[i64] = 1 << 25
_LOW: Final[i64] = 0xFFFFFFFF


@final
@mypyc_attr(acyclic=True)
class FixOrder:
    def __init__(self, id: i64) -> None:
        self.id = id  # the engine's, and its OrderID
        self.status: i64 = FORGOTTEN
        self.trader: i64 = 0
        self.cl_ord_id: i64 = 0  # the row of the last that was accepted
        self.client: i64 = 0
        self.symbol: i64 = 0  # 0 if we didn't take it: then `terms` is all that it has
        self.side: i64 = 0  # these three are FIX's letters
        self.type: i64 = 0
        self.time_in_force: i64 = 0
        self.price: i64 = NO_PRICE
        self.qty: i64 = 0  # filled or not
        self.filled: i64 = 0
        self.value = 0  # of its fills
        self.route = b""  # header fields for its reports
        self.terms = b""  # further fields that its reports repeat; the instrument's come first
        self.was_booked_by_symbol = False  # under stored version 2, which read nothing else

    def renew(self, trader: i64) -> None:
        self.status = PENDING
        self.trader = trader
        self.cl_ord_id = self.client = self.symbol = self.qty = self.filled = 0
        self.side = self.type = self.time_in_force = 0
        self.price = NO_PRICE
        self.value = 0
        self.route = self.terms = b""
        self.was_booked_by_symbol = False

    def is_open(self) -> bool:
        return self.status == NEW or self.status == PARTLY_FILLED

    def leaves(self) -> i64:
        return self.qty - self.filled if self.is_open() else i64(0)

    def fill(self, price: i64, qty: i64) -> None:
        self.filled += qty
        self.value += value_of(price, qty)
        self.status = FILLED if self.filled >= self.qty else PARTLY_FILLED

    def amend(self, price: i64, leaves: i64) -> None:
        self.price = price
        self.qty = self.filled + leaves
        if not leaves:
            self.status = FILLED

    def set_post_only(self, is_post_only: bool) -> None:
        if is_post_only or len(self.terms):
            others = self.terms.replace(POST_ONLY_FIELD, b"")
            self.terms = others + POST_ONLY_FIELD if is_post_only else others

    def pack_terms(self, out: BytesWriter) -> None:
        has_texts = _HAS_TEXTS if len(self.route) or len(self.terms) else i64(0)
        flags = has_texts if self.was_booked_by_symbol else has_texts | _NAMES_INSTRUMENT
        write_i64_le(out, self.side | self.type << 8 | self.time_in_force << 16 | flags)
        write_i64_le(out, self.client << 32 | self.symbol)
        write_i64_le(out, self.price)
        write_i64_le(out, self.qty)
        if has_texts:
            pack_text(out, self.route)
            pack_text(out, self.terms)

    def unpack_terms(self, packed: Unpacker) -> None:
        codes, names = packed.number(), packed.number()
        self.side, self.type, self.time_in_force = codes & 255, codes >> 8 & 255, codes >> 16 & 255
        self.was_booked_by_symbol = not codes & _NAMES_INSTRUMENT
        self.client, self.symbol = names >> 32, names & _LOW
        self.price = packed.number()
        self.qty = packed.number()
        if codes & _HAS_TEXTS:
            self.route = packed.text()
            self.terms = packed.text()

    def pack_progress(self, out: BytesWriter) -> None:
        write_i64_le(out, self.filled)
        if self.filled:
            pack_text(out, str(self.value).encode())  # it may pass 64 bits

    def unpack_progress(self, packed: Unpacker) -> None:
        self.filled = packed.number()
        if self.filled:
            self.value = int(packed.text())


NO_ORDER: Final = FixOrder(0)
NO_ORDER.status = REJECTED


@final
class FixOrders:
    """An OrderID is a slot and a count of that slot's uses, so finding an order needs no table."""

    def __init__(self) -> None:
        self.slots: Final = [NO_ORDER]
        self._free = vec[i64]()  # the next id of each free slot

    def find(self, id: i64) -> FixOrder:
        slot = slot_of(id)
        order = self.slots[slot] if slot < len(self.slots) else NO_ORDER
        return order if order.id == id and order.status != FORGOTTEN else NO_ORDER

    def open_among(self, start: i64, end: i64, trader: i64) -> list[FixOrder]:
        return [o for o in self.slots[start:end] if o.trader == trader and o.is_open()]

    def next_id(self) -> i64:
        return self._free[-1] if len(self._free) else FIX_IDS_FROM + len(self.slots)

    def take_id(self) -> i64:
        if len(self._free):
            self._free, id = pop(self._free)
            return id
        self.slots.append(FixOrder(self.next_id()))
        return self.slots[-1].id

    def open(self, id: i64, trader: i64) -> FixOrder:
        """The id is from `take_id`, or was stored. After the last such, call `find_free_slots`."""
        while len(self.slots) <= slot_of(id):
            self.slots.append(FixOrder(FIX_IDS_FROM + len(self.slots)))
        order = self.slots[slot_of(id)]
        order.id = id
        order.renew(trader)
        return order

    def forget(self, slot: i64) -> None:
        order = self.slots[slot]
        order.status = FORGOTTEN
        if order.id + _SLOTS < FIX_IDS_TO:
            self._free = append(self._free, order.id + _SLOTS)

    def find_free_slots(self) -> None:
        self._free = vec[i64]()
        for slot, order in enumerate(self.slots):
            if order.status == FORGOTTEN:
                self.forget(slot)


def slot_of(id: i64) -> i64:
    return (id - FIX_IDS_FROM) & (_SLOTS - 1)
