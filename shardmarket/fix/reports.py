"""Writes our messages, in each client's version of FIX. Every field starts with its SOH."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.core.commands import NO_PRICE
from shardmarket.core.decimals import to_text
from shardmarket.core.text import Text
from shardmarket.fix import notes, reasons
from shardmarket.fix.dictionary import FIX_42
from shardmarket.fix.notes import Note
from shardmarket.fix.order import NEW, REJECTED, REPLACED, Order
from shardmarket.fix.trader import Trader
from shardmarket.fix.values import timestamp

# ExecType, beside those that are spelled as an OrdStatus
_RESTATED: Final[i64] = 68  # D
_TRADE: Final[i64] = 70  # F
_ORDER_STATUS: Final[i64] = 73  # I

_AVERAGE_DECIMALS: Final = 8  # at least
_RUN_BYTES: Final = 1 << 17
_EXEC_TYPES: Final = [b"\x01150=%c" % letter for letter in range(128)]
_STATUSES: Final = [b"\x0139=%c" % letter for letter in range(128)]


@final
class Reports:
    def __init__(self, price_decimals: int, qty_decimals: int) -> None:
        self.next_exec_id: i64 = 1
        self._price_decimals: i64 = price_decimals
        self._qty_decimals: i64 = qty_decimals
        self._average_decimals: i64 = max(price_decimals, _AVERAGE_DECIMALS)
        self._average_scale: int = 10 ** int(self._average_decimals - self._price_decimals)
        self._out: Final = Text(len)  # no line is ever ended, so nothing spills
        self._now = b""
        self._addressed: list[Trader] = []

    def set_time(self, now: i64) -> None:
        self._now = timestamp(now)

    def post(self) -> None:
        for trader in self._addressed:
            trader.post()
        self._addressed.clear()

    def message(self, trader: Trader, text: bytes) -> None:
        """`text` is the MsgType's letter and then the fields."""
        self._begin(trader, b"35=%b\x0134=" % text[:1])
        self._out.put(text[1:])
        self._send(trader)

    def changed(self, trader: Trader, order: Order, former_id: bytes, why: bytes) -> None:
        """The order is new, cancelled or expired."""
        self._execution(trader, order, order.status, order.status)
        self._field(b"\x0141=", former_id)
        self._field(b"\x0158=", why)
        self._send(trader)

    def filled(self, trader: Trader, order: Order, price: i64, qty: i64) -> None:
        self._execution(trader, order, order.status if _is_old(trader) else _TRADE, order.status)
        self._qty(b"\x0132=", qty)
        self._price(b"\x0131=", price)
        self._send(trader)

    def replaced(self, trader: Trader, order: Order, former_id: bytes) -> None:
        status = REPLACED if _is_old(trader) and order.status == NEW else order.status
        self._execution(trader, order, REPLACED, status)
        self._field(b"\x0141=", former_id)
        self._send(trader)

    def restated(self, trader: Trader, order: Order) -> None:
        self._execution(trader, order, _RESTATED, order.status)
        self._out.put(b"\x01378=4\x0158=modified through another connection")
        self._send(trader)

    def rejected(self, trader: Trader, order: Order, code: i64, why: bytes) -> None:
        self._execution(trader, order, REJECTED, REJECTED)
        self._number(b"\x01103=", reasons.for_order_in_42(code) if _is_old(trader) else code)
        self._field(b"\x0158=", why)
        self._send(trader)

    def status(self, request: Note, order: Order) -> None:
        trader = request.trader
        exec_type = order.status if _is_old(trader) else _ORDER_STATUS
        self._execution(trader, order, exec_type, order.status, is_status=True)
        if order.cl_ord_id != request.orig_cl_ord_id:
            self._field(b"\x0141=", request.orig_cl_ord_id)
        if not order.id:
            self._number(b"\x01103=", reasons.NO_SUCH_ORDER)
            self._out.put(b"\x0158=unknown order")
        self._out.put(request.echo)
        self._send(trader)

    def cancel_rejected(self, request: Note, order: Order, code: i64, why: bytes) -> None:
        trader = request.trader
        self._begin(trader, b"35=9\x0134=")
        self._out.put(order.route)
        self._order_id(order)
        self._field(b"\x0111=", request.cl_ord_id)
        self._field(b"\x0141=", request.orig_cl_ord_id)
        self._out.put(_STATUSES[order.status])
        self._out.put(b"\x01434=1" if request.kind == notes.CANCEL else b"\x01434=2")
        self._number(b"\x01102=", reasons.for_cancel_in_42(code) if _is_old(trader) else code)
        self._field(b"\x0158=", why)
        self._send(trader)

    def mass_cancel(self, request: Note, code: i64, why: bytes) -> None:
        """The request's echo starts with its MassCancelRequestType."""
        self._begin(request.trader, b"35=r\x0134=")
        self._number(b"\x0137=", request.number)
        self._field(b"\x0111=", request.cl_ord_id)
        self._out.put(request.echo)
        self._field(b"\x01531=", b"0" if why else request.echo[5:6])
        if why and code != reasons.OTHER:  # the standard types this field as one character
            self._number(b"\x01532=", code)
        self._field(b"\x0158=", why)
        self._send(request.trader)

    def _execution(
        self, trader: Trader, order: Order, exec_type: i64, status: i64, is_status: bool = False
    ) -> None:
        out = self._out
        self._begin(trader, b"35=8\x0134=")
        if len(order.route):
            out.put(order.route)
        self._order_id(order)
        self._field(b"\x0111=", order.cl_ord_id)
        if is_status:
            out.put(b"\x0117=0")
        else:
            self._number(b"\x0117=", self.next_exec_id)
            self.next_exec_id += 1
        if _is_old(trader):
            out.put(b"\x0120=3" if is_status else b"\x0120=0")
        out.put(_EXEC_TYPES[exec_type])
        out.put(_STATUSES[status])
        out.put(order.terms)
        if order.qty:
            self._qty(b"\x0138=", order.qty)
        if order.price != NO_PRICE:
            self._price(b"\x0144=", order.price)
        self._qty(b"\x01151=", order.leaves())
        if order.filled:
            self._qty(b"\x0114=", order.filled)
            self._average_price(order)
        else:
            out.put(b"\x0114=0\x016=0")
        self._field(b"\x0160=", self._now)

    def _average_price(self, order: Order) -> None:
        filled = int(order.filled)
        average = (2 * order.value * self._average_scale + filled) // (2 * filled)
        self._out.put(b"\x016=")
        if 0 <= average < 1 << 61:
            self._out.decimal(average, self._average_decimals)
        else:
            self._out.put(to_text(average, self._average_decimals).encode())

    def _begin(self, trader: Trader, up_to_number: bytes) -> None:
        if not len(trader.sent.fresh):
            self._addressed.append(trader)
        self._number(up_to_number, trader.sent.next_seq)
        self._out.put(trader.sent.parties)
        self._out.put(self._now)

    def _send(self, trader: Trader) -> None:
        self._out.put(b"\x01")
        trader.sent.add(self._out.take())
        if len(trader.sent.fresh) > _RUN_BYTES:
            trader.post()

    def _order_id(self, order: Order) -> None:
        if order.id:
            self._number(b"\x0137=", order.id)
        else:
            self._out.put(b"\x0137=NONE")

    def _field(self, key: bytes, value: bytes) -> None:
        if len(value):
            self._out.put(key)
            self._out.put(value)

    def _number(self, key: bytes, value: i64) -> None:
        self._out.put(key)
        self._out.number(value)

    def _qty(self, key: bytes, qty: i64) -> None:
        self._out.put(key)
        self._out.decimal(qty, self._qty_decimals)

    def _price(self, key: bytes, price: i64) -> None:
        self._out.put(key)
        self._out.decimal(price, self._price_decimals)


def _is_old(trader: Trader) -> bool:
    return trader.sent.version is FIX_42
