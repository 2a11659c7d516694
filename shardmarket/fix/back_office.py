"""Follows each synced entry's notes and events: keeps the orders, and has the reports written."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.core import events
from shardmarket.core.events import REASON_NAMES, Event
from shardmarket.fix import notes, reasons
from shardmarket.fix.dictionary import VERSIONS
from shardmarket.fix.notes import Note
from shardmarket.fix.order import CANCELED, EXPIRED, NO_ORDER, REJECTED, Order
from shardmarket.fix.reports import Reports
from shardmarket.fix.sent import Resend
from shardmarket.fix.trader import Trader, Traders

_AFTER_ALL: Final[i64] = 1 << 62
_ANSWERS: Final = (
    events.ACCEPTED | events.MODIFIED | events.CANCELED | events.REJECTED | events.APPLIED
)
_REASONS: Final = [name.encode() for name in REASON_NAMES]


@final
class BackOffice:
    def __init__(
        self, traders: Traders, reports: Reports, symbols: list[bytes], clients: list[bytes]
    ) -> None:
        """`symbols` and `clients` are the gateway's lists of names, which grow."""
        self.open_orders: Final[dict[int, Order]] = {}
        self.last_id: i64 = 0
        self._traders = traders
        self._reports = reports
        self._symbols = symbols
        self._clients = clients
        self._event: Final = Event()
        self._events = b""
        self._at: i64 = 0
        self._event_index: i64 = _AFTER_ALL

    def settle(self, now: i64, taken: list[Note], packed_events: bytes) -> None:
        self._reports.set_time(now)
        self._events, self._at = packed_events, 0
        self._next_event()
        for note in taken:
            self._follow_events_before(note.index)
            if note.kind < notes.PLACE:
                self._obey(note)
            else:
                self._answer(note)
        self._follow_events_before(_AFTER_ALL)
        self._reports.post()

    def _end(self, order: Order, status: i64, former_id: bytes, why: bytes) -> None:
        trader = self._traders.named(order.client)
        order.status = status
        self._reports.changed(trader, order, former_id, why)
        self._put_away_if_finished(trader, order)

    def _obey(self, note: Note) -> None:
        trader = note.trader
        if note.kind == notes.SEND:
            self._reports.message(trader, note.text)
        elif note.kind == notes.EXPECT:
            trader.journaled_expected = note.number
        elif note.kind == notes.LIMITS:
            trader.max_finished_ids, trader.sent.max_bytes = note.number, note.code
        else:
            trader.post()
            if note.kind == notes.LOG_ON:
                _log_on(trader, note)
            elif note.kind == notes.LOG_OFF:
                _log_off(trader)
            elif trader.outbox is not None:
                trader.outbox.add_resend(Resend(trader.sent, note.number, note.code))

    def _answer(self, request: Note) -> None:
        order = self._subject(request)
        if request.kind == notes.STATUS:
            self._reports.status(request, order if order.id else request.order)
            return
        self.last_id = max(self.last_id, request.number)
        if request.is_remembered:
            request.trader.named[request.cl_ord_id] = order
        event = self._event
        if not request.has_command():
            self._refuse(request, order, request.code, request.text)
        elif not self._reach_answer(request):
            self._refuse(request, order, reasons.TOO_LATE, b"too late")
        else:
            if event.kind == events.REJECTED:
                self._pass_on_rejection(request, order, event)
            else:
                self._grant(request, order, event)
            self._next_event()

    def _subject(self, request: Note) -> Order:
        """The order that a request is about. It may have been forgotten since it was taken."""
        if request.kind == notes.PLACE:
            return request.order
        order = request.trader.named.get(request.orig_cl_ord_id, NO_ORDER)
        if order.id == request.number:
            return order
        return self.open_orders.get(request.number, NO_ORDER)

    def _reach_answer(self, request: Note) -> bool:
        """Follow the expiries that come ahead of the command's own first event."""
        while self._event_index == request.index:
            if self._event.kind & _ANSWERS:
                return True
            self._follow(self._event)
            self._next_event()
        return False

    def _grant(self, request: Note, order: Order, event: Event) -> None:
        trader = request.trader
        if request.kind == notes.PLACE:
            self.open_orders[order.id] = order
            self._reports.changed(trader, order, b"", b"")
        elif request.kind == notes.MASS_CANCEL:
            self._reports.mass_cancel(request, 0, b"")
            trader.retire(request.cl_ord_id)
        elif not order.is_open():  # the id has passed to an order from another door
            self._refuse(request, order, reasons.TOO_LATE, b"too late")
        else:
            former_id, order.cl_ord_id = order.cl_ord_id, request.cl_ord_id
            trader.retire(former_id)
            if request.kind == notes.CANCEL:
                self._end(order, CANCELED, former_id, b"")
            else:
                order.amend(event.price, event.qty)
                self._reports.replaced(trader, order, former_id)
                self._put_away_if_finished(trader, order)

    def _pass_on_rejection(self, request: Note, order: Order, event: Event) -> None:
        why = _REASONS[event.reason]
        if request.kind == notes.PLACE:
            self._refuse(request, order, reasons.for_rejection(REASON_NAMES[event.reason]), why)
        elif event.reason == events.UNKNOWN_ORDER:
            self._refuse(request, order, reasons.TOO_LATE, b"too late")
        else:
            self._refuse(request, order, reasons.OTHER, why)

    def _refuse(self, request: Note, order: Order, code: i64, why: bytes) -> None:
        if request.kind == notes.PLACE:
            order.status = REJECTED
            self._reports.rejected(request.trader, order, code, why)
        elif request.kind == notes.MASS_CANCEL:
            self._reports.mass_cancel(request, code, why)
        else:
            self._reports.cancel_rejected(request, order, code, why)
        if request.is_remembered:
            request.trader.retire(request.cl_ord_id)

    def _follow_events_before(self, index: i64) -> None:
        while self._event_index < index:
            self._follow(self._event)
            self._next_event()

    def _follow(self, event: Event) -> None:
        """An event that answers no FIX request."""
        order = self._open_order(event.id, event.client, event.symbol)
        if event.kind == events.TRADE:
            self._fill(order, event)
            self._fill(self._open_order(event.other_id, event.other_client, event.symbol), event)
        elif order is NO_ORDER:
            return
        elif event.kind == events.CANCELED:
            self._end(order, CANCELED, b"", _REASONS[event.reason])
        elif event.kind == events.EXPIRED:
            self._end(order, EXPIRED, b"", b"")
        elif event.kind == events.MODIFIED:
            trader = self._traders.named(order.client)
            order.amend(event.price, event.qty)
            self._reports.restated(trader, order)
            self._put_away_if_finished(trader, order)

    def _open_order(self, id: i64, client: i64, symbol: i64) -> Order:
        """The id alone is not enough: a client at another door may choose any."""
        order = self.open_orders.get(id, NO_ORDER)
        is_same = order.client == self._clients[client] and order.symbol == self._symbols[symbol]
        return order if is_same else NO_ORDER

    def _fill(self, order: Order, trade: Event) -> None:
        if order is not NO_ORDER:
            trader = self._traders.named(order.client)
            order.fill(trade.price, trade.qty)
            self._reports.filled(trader, order, trade.price, trade.qty)
            self._put_away_if_finished(trader, order)

    def _put_away_if_finished(self, trader: Trader, order: Order) -> None:
        if not order.is_open():
            del self.open_orders[order.id]
            trader.retire(order.cl_ord_id)

    def _next_event(self) -> None:
        if self._at < len(self._events):
            self._at = self._event.unpack(self._events, self._at)
            self._event_index = self._event.index
        else:
            self._event_index = _AFTER_ALL


def _log_on(trader: Trader, note: Note) -> None:
    if note.code:
        trader.reset()
    trader.sent.version = VERSIONS[note.text]
    trader.is_logged_on = True
    trader.outbox = note.outbox
    if note.outbox is not None:
        note.outbox.awaits_reset = False


def _log_off(trader: Trader) -> None:
    if trader.outbox is not None:
        trader.outbox.close()
    trader.outbox = None
    trader.is_logged_on = False
