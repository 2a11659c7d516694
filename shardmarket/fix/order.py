"""An order as its FIX client knows it."""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_le
from mypy_extensions import i64, mypyc_attr

from shardmarket.core.commands import NO_PRICE
from shardmarket.core.decimals import value_of
from shardmarket.fix.packing import Unpacker, pack_text

# OrdStatus, as the code of its letter. The same letters serve as ExecType.
NEW: Final[i64] = 48  # 0
PARTLY_FILLED: Final[i64] = 49  # 1
FILLED: Final[i64] = 50  # 2
CANCELED: Final[i64] = 52  # 4
REPLACED: Final[i64] = 53  # 5
REJECTED: Final[i64] = 56  # 8
EXPIRED: Final[i64] = 67  # C


@final
@mypyc_attr(acyclic=True)
class Order:
    def __init__(self, id: i64, client: bytes, cl_ord_id: bytes) -> None:
        self.id = id  # the engine's, and its OrderID
        self.client = client
        self.cl_ord_id = cl_ord_id  # the last that was accepted
        self.symbol = b""
        self.route = b""  # header fields for its reports
        self.terms = b""  # the fields that no replace can change, as its reports repeat them
        self.status: i64 = NEW
        self.price: i64 = NO_PRICE
        self.qty: i64 = 0  # filled or not
        self.filled: i64 = 0
        self.value = 0  # of its fills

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

    def pack(self, out: BytesWriter) -> None:
        write_i64_le(out, self.id)
        pack_text(out, self.client)
        pack_text(out, self.cl_ord_id)
        pack_text(out, self.symbol)
        pack_text(out, self.route)
        pack_text(out, self.terms)
        pack_text(out, str(self.value).encode() if self.value else b"")  # it may pass 64 bits
        out.append(self.status)
        write_i64_le(out, self.price)
        write_i64_le(out, self.qty)
        write_i64_le(out, self.filled)


def unpack_order(packed: Unpacker) -> Order:
    order = Order(packed.number(), packed.text(), packed.text())
    order.symbol = packed.text()
    order.route = packed.text()
    order.terms = packed.text()
    order.value = int(packed.text() or b"0")
    order.status = packed.byte()
    order.price = packed.number()
    order.qty = packed.number()
    order.filled = packed.number()
    return order


def _no_order() -> Order:
    order = Order(0, b"", b"")
    order.status = REJECTED
    return order


NO_ORDER: Final = _no_order()  # what a ClOrdID names if its request found none
