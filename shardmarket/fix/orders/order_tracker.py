"""Follows each synced entry's notes and events: keeps the orders, and has the reports written."""

from collections import deque
from typing import Final, final

from mypy_extensions import i64

from shardmarket.core import events
from shardmarket.core.events import REASON_NAMES, ShardEvent
from shardmarket.fix.codec.dictionary import VERSIONS
from shardmarket.fix.codec.packing import Unpacker
from shardmarket.fix.codec.values import timestamp
from shardmarket.fix.orders import reasons
from shardmarket.fix.orders.order_summary import fingerprint
from shardmarket.fix.orders.prefetch import ReportPrefetcher
from shardmarket.fix.orders.reports import Reports
from shardmarket.fix.state import notes
from shardmarket.fix.state.notes import Note
from shardmarket.fix.state.order import CANCELED, EXPIRED, NEW, REJECTED, FixOrder
from shardmarket.fix.state.outbox import Outbox
from shardmarket.fix.state.sent import Resend
from shardmarket.fix.state.trader import Trader, Traders

_AFTER_ALL: Final[i64] = 1 << 62
_ANSWERS: Final = (
    events.ACCEPTED | events.MODIFIED | events.CANCELED | events.REJECTED | events.APPLIED
)
_REASONS: Final = [name.encode() for name in REASON_NAMES]


@final
class OrderTracker:
    def __init__(self, traders: Traders, reports: Reports, logging_on: deque[Outbox]) -> None:
        self.is_replaying = True  # so the notes' orders and ClOrdIDs are not in place yet
        self._traders: Final = traders
        self._reports: Final = reports
        self._logging_on: Final = logging_on
        self._note: Final = Note()
        self._spare: Final = FixOrder(0)
        self._event: Final = ShardEvent()
        self._events = b""
        self._at: i64 = 0
        self._prefetcher: Final = ReportPrefetcher(traders)
        self._warm_until: i64 = 0
        self._event_index: i64 = _AFTER_ALL

    def settle(self, sealed: bytes, packed_events: bytes) -> None:
        packed, note, traders = Unpacker(sealed), self._note, self._traders
        self._reports.set_time(timestamp(packed.number()))
        self._events, self._at, self._warm_until = packed_events, 0, 0
        self._next_event()
        while packed.has_more():
            note.unpack(packed)
            self._follow_events_before(note.index)
            if note.kind == notes.INTRODUCE:
                trader = traders.named(note.text)
                trader.max_finished_ids, trader.sent.max_bytes = note.number, note.code
            elif note.kind == notes.BOOK:
                traders.books.learn(note.text, note.echo)
            elif note.kind < notes.PLACE or note.kind >= notes.CATCH_UP:
                self._obey(traders.in_order[note.trader], note)
            else:
                self._answer(traders.in_order[note.trader], note, self._subject(note, packed))
        self._follow_events_before(_AFTER_ALL)
        for number in self._reports.addressed:
            trader = traders.in_order[number]
            trader.post()
            traders.forget_all_but(trader, trader.max_finished_ids)

    def _obey(self, trader: Trader, note: Note) -> None:
        if note.kind == notes.SEND:
            self._reports.message(trader, note.text)
        elif note.kind == notes.EXPECT:
            trader.journaled_expected = note.number
        else:
            trader.post()
            if note.kind == notes.LOG_ON:
                self._log_on(trader, note)
            elif note.kind == notes.LOG_OFF:
                trader.log_off()
            elif note.kind == notes.TEST_ANSWER:
                self._reports.test_answer(trader)
            elif note.kind == notes.OUT_OF_TURN:
                if self.is_replaying:
                    trader.sent.leave_free(note.number, note.summary)
            elif trader.outbox is None:
                return
            elif note.kind == notes.RESEND:
                trader.outbox.add_resend(Resend(trader.sent, note.number, note.code))
            elif note.number < trader.sent.next_seq - 1:
                trader.outbox.resends += 1
                trader.outbox.add_resend(Resend(trader.sent, note.number, 0))

    def _log_on(self, trader: Trader, note: Note) -> None:
        if note.code:
            trader.sent.reset()
        if note.code == notes.RESET_AND_FORGET:
            self._traders.forget_all_but(trader, 0)
        elif note.code and self.is_replaying:
            trader.note_reset()
        trader.sent.version = VERSIONS[note.text]
        trader.is_logged_on = True
        if not self.is_replaying:
            outbox = trader.outbox = self._logging_on.popleft()
            outbox.awaits_reset = False
            trader.logons_due -= 1

    def _subject(self, request: Note, packed: Unpacker) -> FixOrder:
        """The order that a request is about. It may have been forgotten since it was taken."""
        orders, cl_ord_ids = self._traders.orders, self._traders.cl_ord_ids
        if self.is_replaying and request.row:
            period = self._traders.in_order[request.trader].period()
            request.row = cl_ord_ids.supersede(request.trader, request.cl_ord_id, period)
            cl_ord_ids.set_order(request.row, request.number, request.summary)
        if request.kind != notes.PLACE:
            return orders.find(request.number)
        if request.number:
            order = orders.open(request.number, request.trader)
        else:
            order = self._spare
            order.renew(request.trader)
        order.unpack_terms(packed)
        order.cl_ord_id = request.row
        return order

    def _answer(self, trader: Trader, request: Note, order: FixOrder) -> None:
        event = self._event
        if request.kind == notes.STATUS:
            self._reports.status(trader, request, order)
        elif request.kind == notes.DUPLICATE:
            self._reports.duplicate(trader, request, order)
        elif not (request.has_command and self._reach_answer(request)):
            self._refuse(trader, request, order, request.code, request.text)
        else:
            if event.kind != events.REJECTED:
                self._grant(trader, request, order)
            elif event.reason == events.UNKNOWN_ORDER:
                self._refuse(trader, request, order, reasons.TOO_LATE, b"")
            else:
                is_new = request.kind == notes.PLACE
                code = reasons.for_rejection(event.reason) if is_new else reasons.OTHER
                self._refuse(trader, request, order, code, _REASONS[event.reason])
            self._next_event()

    def _reach_answer(self, request: Note) -> bool:
        """Follow the expiries that come ahead of the command's own first event."""
        while self._event_index == request.index:
            if self._event.kind & _ANSWERS:
                return True
            self._follow(self._event)
            self._next_event()
        return False

    def _grant(self, trader: Trader, request: Note, order: FixOrder) -> None:
        if request.kind == notes.PLACE:
            order.status = NEW
            self._reports.granted(trader, request, order, 0)
        elif request.kind == notes.MASS_CANCEL:
            self._reports.mass_cancel(trader, request, 0, b"")
            trader.retire(request.row)
        elif not order.is_open():  # its id has passed to an order from another door
            self._refuse(trader, request, order, reasons.TOO_LATE, b"")
        else:
            former_id, order.cl_ord_id = order.cl_ord_id, request.row
            trader.retire(former_id)
            if request.kind == notes.CANCEL:
                order.status = CANCELED
            else:
                self._amend(order, former_id, self._event)
                if request.instruction:
                    order.set_post_only(request.instruction == notes.POST_ONLY)
            self._reports.granted(trader, request, order, former_id)
            trader.retire_if_finished(order)

    def _amend(self, order: FixOrder, cl_ord_id: i64, change: ShardEvent) -> None:
        self._traders.cl_ord_ids.keep_fingerprint(cl_ord_id, fingerprint(order))
        order.amend(change.price, change.qty)

    def _refuse(
        self, trader: Trader, request: Note, order: FixOrder, code: i64, why: bytes
    ) -> None:
        if request.kind == notes.PLACE:
            order.status = REJECTED
            self._reports.rejected(trader, request, order, code, why)
        elif request.kind == notes.MASS_CANCEL:
            self._reports.mass_cancel(trader, request, code, why)
        else:
            self._reports.cancel_rejected(trader, request, order, code, why)
        if request.kind == notes.PLACE and request.number:
            trader.retire_if_finished(order)
        elif request.row:
            trader.retire(request.row)

    def _follow_events_before(self, index: i64) -> None:
        while self._event_index < index:
            self._follow(self._event)
            self._next_event()

    def _follow(self, event: ShardEvent) -> None:
        """An event that answers no FIX request."""
        self._follow_order(event, event.id, event.client)
        if event.kind == events.TRADE:
            self._follow_order(event, event.other_id, event.other_client)

    def _follow_order(self, event: ShardEvent, id: i64, client: i64) -> None:
        order = self._traders.orders.find(id)
        # The id alone is not enough: a client at another door may choose any.
        if not (order.is_open() and order.client == client and order.symbol == event.symbol):
            return
        trader = self._traders.in_order[order.trader]
        if event.kind == events.TRADE:
            order.fill(event.price, event.qty)
            self._reports.filled(trader, order, event.price, event.qty)
        elif event.kind == events.CANCELED or event.kind == events.EXPIRED:
            order.status = CANCELED if event.kind == events.CANCELED else EXPIRED
            self._reports.ended(trader, order, _REASONS[event.reason])
        elif event.kind == events.MODIFIED:
            self._amend(order, order.cl_ord_id, event)
            self._reports.restated(trader, order, b"modified through another connection")
        elif event.kind == events.TRIGGERED:  # neither version has an ExecType for this
            self._reports.restated(trader, order, b"triggered")
        trader.retire_if_finished(order)

    def _next_event(self) -> None:
        if self._at < len(self._events):
            if self._at >= self._warm_until:
                self._warm_until = self._prefetcher.before(self._events, self._at)
            self._at = self._event.unpack(self._events, self._at)
            self._event_index = self._event.index
        else:
            self._event_index = _AFTER_ALL
