"""Our messages, in each client's version of FIX. Every field starts with its SOH."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.core.commands import NO_PRICE
from shardmarket.core.decimals import to_text
from shardmarket.core.format import Format
from shardmarket.fix.codec import prefixes
from shardmarket.fix.codec.dictionary import FIX_42, FIX_44
from shardmarket.fix.codec.writer import DecimalScale, Phrase, Writer
from shardmarket.fix.orders import reasons
from shardmarket.fix.orders.echo import Echo
from shardmarket.fix.state import notes
from shardmarket.fix.state.cl_ord_ids import ClOrdIds
from shardmarket.fix.state.notes import Note
from shardmarket.fix.state.order import NEW, REJECTED, REPLACED, FixOrder
from shardmarket.fix.state.trader import Trader

# ExecType, beside those that are spelled as an OrdStatus
_RESTATED: Final[i64] = 68  # D
_TRADE: Final[i64] = 70  # F
_ORDER_STATUS: Final[i64] = 73  # I

_AVERAGE_DECIMALS: Final = 8  # at least
_SYMBOL: Final = b"\x0155="
_RUN_BYTES: Final = 1 << 17
_DIFFERS: Final = b"this ClOrdID has another instrument, Side or OrderID than you gave"
_UNFILLED: Final = Phrase(b"\x0114=0\x016=0")


@final
class Reports:
    def __init__(self, rules: Format, cl_ord_ids: ClOrdIds, symbols: list[bytes]) -> None:
        """`symbols` is the gateway's list of names, which grows."""
        self.next_exec_id: i64 = 1
        self.addressed: dict[int, Phrase] = {}  # this entry's traders, and their headers' ends
        self._prices: Final = DecimalScale(rules.price_decimals)
        self._quantities: Final = DecimalScale(rules.qty_decimals)
        self._cl_ord_ids: Final = cl_ord_ids
        self._symbols: Final = symbols
        self._out: Final = Writer()
        self._echo_42: Final = Echo(FIX_42)
        self._echo_44: Final = Echo(FIX_44)
        self._now = b""
        self._transact_time = self._header = _UNFILLED
        self._addressee: i64 = -1

    def set_time(self, now: bytes) -> None:
        """Before each entry's reports."""
        self._now = now
        self._transact_time = Phrase(b"\x0160=" + self._now)
        self.addressed, self._addressee = {}, -1

    def message(self, trader: Trader, text: bytes) -> None:
        """`text` is the MsgType and then the fields."""
        self._address(trader)
        type = text.partition(b"\x01")[0]
        trader.sent.write(type, self._now, text[len(type) :])
        _post_if_long(trader)

    def test_answer(self, trader: Trader) -> None:
        outbox = trader.outbox
        fields = b"" if outbox is None else outbox.test_answers.popleft().fields
        trader.sent.write(b"0", self._now, fields)
        trader.post_unkept()

    def granted(self, trader: Trader, request: Note, order: FixOrder, former_id: i64) -> None:
        exec_type = status = order.status
        if request.kind == notes.REPLACE:
            exec_type = REPLACED
            status = REPLACED if _is_old(trader) and status == NEW else status
        self._begin(trader, prefixes.EXECUTION_REPORT, order)
        self._out.span(prefixes.CL_ORD_ID, request.cl_ord_id)
        self._cl_ord_id(prefixes.ORIG_CL_ORD_ID, former_id)
        self._state(trader, order, exec_type, status, False)
        self._send(trader, request.text)

    def ended(self, trader: Trader, order: FixOrder, why: bytes) -> None:
        """It was cancelled unasked, or has expired."""
        self._execution(trader, order, order.status, order.status)
        self._send(trader, why)

    def filled(self, trader: Trader, order: FixOrder, price: i64, qty: i64) -> None:
        self._execution(trader, order, order.status if _is_old(trader) else _TRADE, order.status)
        self._out.decimal(prefixes.LAST_QTY, qty, self._quantities)
        self._out.decimal(prefixes.LAST_PX, price, self._prices)
        self._send(trader, b"")

    def restated(self, trader: Trader, order: FixOrder, why: bytes) -> None:
        self._execution(trader, order, _RESTATED, order.status)
        self._out.text(b"\x01378=4")
        self._send(trader, why)

    def rejected(
        self, trader: Trader, request: Note, order: FixOrder, code: i64, why: bytes
    ) -> None:
        self._execution(trader, order, REJECTED, REJECTED)
        if not order.cl_ord_id:
            self._out.span(prefixes.CL_ORD_ID, request.cl_ord_id)
        code = reasons.for_order_in_42(code) if _is_old(trader) else code
        self._out.number(prefixes.ORD_REJ_REASON, code)
        self._send(trader, why)

    def duplicate(self, trader: Trader, request: Note, order: FixOrder) -> None:
        """The ExecType rejects the new order, and all else is about the first (matrix F.1.a)."""
        self._begin(trader, prefixes.EXECUTION_REPORT, order)
        self._out.span(prefixes.CL_ORD_ID, request.cl_ord_id)
        self._state(trader, order, REJECTED, order.status, False)
        if not order.id:
            self._echo(trader, request.echo)
        self._out.number(prefixes.ORD_REJ_REASON, reasons.DUPLICATE)
        self._send(trader, b"duplicate ClOrdID")

    def status(self, trader: Trader, request: Note, order: FixOrder) -> None:
        out, asked = self._out, request.orig_cl_ord_id
        exec_type = order.status if _is_old(trader) else _ORDER_STATUS
        self._execution(trader, order, exec_type, order.status, is_status=True)
        out.text(request.echo)
        if not order.id:
            out.span(prefixes.CL_ORD_ID, asked)
            self._echo(trader, request.text)
            out.number(prefixes.ORD_REJ_REASON, reasons.NO_SUCH_ORDER)
        elif self._cl_ord_ids.find(trader.number, asked) != order.cl_ord_id:
            out.span(prefixes.ORIG_CL_ORD_ID, asked)
        remark = _DIFFERS if request.code == notes.DIFFERS else b""
        self._send(trader, remark if order.id else _why_unknown(trader))

    def listed(
        self, trader: Trader, order: FixOrder, now: bytes, route: bytes, more: bytes
    ) -> None:
        """A part of a mass status. It goes back the way that the request came, and is not kept."""
        self.set_time(now)
        own_route, order.route = order.route, route
        self._execution(trader, order, _ORDER_STATUS, order.status, is_status=True)
        order.route = own_route
        self._out.text(more)
        self._out.finish(trader.sent.version)
        trader.sent.next_seq += 1

    def cancel_rejected(
        self, trader: Trader, request: Note, order: FixOrder, code: i64, why: bytes
    ) -> None:
        out = self._out
        if not len(why):
            code = reasons.TOO_LATE if order.id else reasons.UNKNOWN_ORDER
            why = b"too late" if order.id else _why_unknown(trader)
        self._begin(trader, prefixes.ORDER_CANCEL_REJECT, order)
        out.span(prefixes.CL_ORD_ID, request.cl_ord_id)
        out.span(prefixes.ORIG_CL_ORD_ID, request.orig_cl_ord_id)
        out.letter(prefixes.ORD_STATUS, order.status)
        out.letter(
            prefixes.CXL_REJ_RESPONSE_TO, ord("1") if request.kind == notes.CANCEL else ord("2")
        )
        out.number(
            prefixes.CXL_REJ_REASON, reasons.for_cancel_in_42(code) if _is_old(trader) else code
        )
        self._send(trader, why)

    def mass_cancel(self, trader: Trader, request: Note, code: i64, why: bytes) -> None:
        """The request's echo starts with its MassCancelRequestType."""
        text = b"r\x0137=M%d\x0111=%b%b" % (
            self.next_exec_id,
            request.cl_ord_id.text(),
            self._echo_44.of(request.echo),
        )
        self.next_exec_id += 1
        text += b"\x01531=0\x0158=" + why if why else b"\x01531=" + request.echo[5:6]
        if request.text and not why:
            text += b"\x0158=" + request.text
        if why and code != reasons.OTHER:  # the standard types this field as one character
            text += b"\x01532=%d" % code
        self.message(trader, text)

    def _execution(
        self, trader: Trader, order: FixOrder, exec_type: i64, status: i64, is_status: bool = False
    ) -> None:
        self._begin(trader, prefixes.EXECUTION_REPORT, order)
        self._cl_ord_id(prefixes.CL_ORD_ID, order.cl_ord_id)
        self._state(trader, order, exec_type, status, is_status)

    def _state(
        self, trader: Trader, order: FixOrder, exec_type: i64, status: i64, is_status: bool
    ) -> None:
        out = self._out
        out.number(prefixes.EXEC_ID, i64(0) if is_status else self.next_exec_id)
        self.next_exec_id += not is_status
        if _is_old(trader):
            out.letter(prefixes.EXEC_TRANS_TYPE, ord("3") if is_status else ord("0"))
        out.letter(prefixes.EXEC_TYPE, exec_type)
        out.letter(prefixes.ORD_STATUS, status)
        if order.symbol:
            self._terms(order)
        if len(order.terms):
            self._echo(trader, order.terms)
        out.decimal(prefixes.LEAVES_QTY, order.leaves(), self._quantities)
        if order.filled:
            out.decimal(prefixes.CUM_QTY, order.filled, self._quantities)
            self._average_price(order)
        else:
            out.phrase(_UNFILLED)
        out.phrase(self._transact_time)

    def _terms(self, order: FixOrder) -> None:
        out = self._out
        if not (len(order.terms) and order.terms.startswith(_SYMBOL)):
            out.put(prefixes.SYMBOL)
            out.text(self._symbols[order.symbol])
        out.letter(prefixes.SIDE, order.side)
        out.letter(prefixes.ORD_TYPE, order.type)
        out.letter(prefixes.TIME_IN_FORCE, order.time_in_force)
        out.decimal(prefixes.ORDER_QTY, order.qty, self._quantities)
        if order.price != NO_PRICE:
            out.decimal(prefixes.PRICE, order.price, self._prices)

    def _echo(self, trader: Trader, fields: bytes) -> None:
        echo = self._echo_42 if _is_old(trader) else self._echo_44
        self._out.text(echo.of(fields) if fields.startswith(_SYMBOL) else fields)

    def _average_price(self, order: FixOrder) -> None:
        """Halves round up. Most orders need no more than 64 bits."""
        value, decimals = order.value, int(self._prices.decimals)
        if decimals >= _AVERAGE_DECIMALS and 0 <= value < 1 << 60:
            average = (2 * i64(value) + order.filled) // (2 * order.filled)
            self._out.decimal(prefixes.AVG_PX, average, self._prices)
        else:
            more, filled = max(_AVERAGE_DECIMALS - decimals, 0), int(order.filled)
            text = to_text((2 * value * 10**more + filled) // (2 * filled), decimals + more)
            self._out.text(b"\x016=" + text.encode())

    def _address(self, trader: Trader) -> None:
        if trader.number != self._addressee:
            self._addressee = trader.number
            if trader.number not in self.addressed:
                self.addressed[trader.number] = Phrase(trader.sent.parties + self._now)
            self._header = self.addressed[trader.number]

    def _begin(self, trader: Trader, type: i64, order: FixOrder) -> None:
        out = self._out
        self._address(trader)
        out.begin(trader.sent.fresh, trader.sent.version)
        out.number(type, trader.sent.next_seq)
        out.phrase(self._header)
        out.text(order.route)
        if order.id:
            out.number(prefixes.ORDER_ID, order.id)
        else:
            out.text(b"\x0137=NONE")

    def _cl_ord_id(self, prefix: i64, row: i64) -> None:
        if row:
            self._out.put(prefix)
            size = self._cl_ord_ids.size(row)
            for at in range(i64(0), size, 8):
                self._out.word(self._cl_ord_ids.word(row, at), min(size - at, i64(8)))

    def _send(self, trader: Trader, text: bytes) -> None:
        if len(text):
            self._out.put(prefixes.TEXT)
            self._out.text(text)
        self._out.finish(trader.sent.version)
        trader.sent.next_seq += 1
        _post_if_long(trader)


def _why_unknown(trader: Trader) -> bytes:
    if trader.may_have_forgotten():
        return b"unknown order, or finished and no longer remembered (max_finished_ids)"
    return b"unknown order"


def _is_old(trader: Trader) -> bool:
    return trader.sent.version is FIX_42


def _post_if_long(trader: Trader) -> None:
    if len(trader.sent.fresh) > _RUN_BYTES:
        trader.post()
