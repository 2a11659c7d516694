"""Answers an OrderMassStatusRequest with an ExecutionReport for each open order."""

from array import array

from shardmarket.core.int_table import MISSING
from shardmarket.fix.codec import tags
from shardmarket.fix.out_of_turn import Turn
from shardmarket.fix.queries.answers import Answer
from shardmarket.fix.queries.market import QueriedMarket
from shardmarket.fix.queries.request import Refused, Request
from shardmarket.fix.state.order import FixOrder

_ONE_BOOK, _ALL = b"1", b"7"  # MassStatusReqType
_SLOTS_IN_A_PIECE = 4_096
_WORK_TO_AN_ORDER = 8  # that is looked at, beside 1 for each slot
# The standard requires an instrument and a Side (7 is undisclosed) even where there is no order.
_NO_ORDER = b"\x0137=NONE\x0117=0\x01150=I\x0139=8\x0155=[N/A]\x0154=7\x01151=0\x0114=0\x016=0"


class MassStatus(Answer):
    """The orders are found first, since each report gives their number. A report has its order's
    state at the time of writing, so it never contradicts an earlier one."""

    def __init__(self, request: Request, market: QueriedMarket) -> None:
        super().__init__(request)
        request.check_tags()
        request.check_value(585, "MassStatusReqType", {_ONE_BOOK: "a symbol", _ALL: "all"})
        self._is_buy = request.side_filter()
        self._name = market.namer.filter_of(request) if request.kind == _ONE_BOOK else None
        if request.kind == _ONE_BOOK and self._name is None:
            raise Refused("MassStatusReqType 1 needs a Symbol (55)")
        self._account = request.values.get(tags.ACCOUNT)
        self._route, self._id = request.route, request.id
        self._market = market
        self._slots: range | None = None  # yet to be searched
        self._found = array("q")
        self._reported = 0

    def write(self, turn: Turn) -> None:
        if self._slots is None:
            self._slots = range(len(self._market.orders.slots))
        if self._slots:
            self._search(self._slots[:_SLOTS_IN_A_PIECE], turn)
            self._slots = self._slots[_SLOTS_IN_A_PIECE:]
        elif self._found:
            self._report(self._found[self._reported], turn)
        else:
            self.is_done = True
            where = b" in book " + self._name if self._name else b""
            turn.send(b"8", self.head + _NO_ORDER + self._place(b"no open orders match" + where))

    def _search(self, slots: range, turn: Turn) -> None:
        orders = self._market.orders.open_among(slots.start, slots.stop, turn.trader.number)
        turn.spend(len(slots) + _WORK_TO_AN_ORDER * len(orders))
        symbols = self._market.next_entry.reader.symbols
        book = MISSING if self._name is None else symbols.find(self._name)
        for order in orders:
            if (self._name is None or order.symbol == book) and self._matches(order):
                self._found.append(order.id)

    def _matches(self, order: FixOrder) -> bool:
        if self._is_buy not in (None, order.side == ord("1")):
            return False
        return self._account is None or b"1=" + self._account in order.terms.split(b"\x01")

    def _report(self, order_id: int, turn: Turn) -> None:
        self._reported += 1
        self.is_done = self._reported == len(self._found)
        order = self._market.orders.find(order_id)
        if order.id:
            fields = b"\x01584=" + self._id + self._place()
            self._market.reports.listed(turn.trader, order, turn.now, self._route, fields)
        else:
            remark = b"order %d has finished, and is no longer remembered" % order_id
            turn.send(b"8", self.head + _NO_ORDER + self._place(remark))

    def _place(self, remark: bytes = b"") -> bytes:
        fields = b"\x01911=%d\x01912=%b" % (len(self._found), b"Y" if self.is_done else b"N")
        return fields + b"\x0158=" + remark if remark else fields


def refusal_of(request: Request, refusal: Refused) -> bytes:
    about = b"\x0145=%d\x01372=%b\x01379=%b" % (request.seq, request.type, request.id)
    return b"j%b%b\x01380=0%b" % (request.route, about, refusal.text_field())
