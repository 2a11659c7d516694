"""The order layer's way in: each request becomes a note and, unless it is refused, a command."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.config.settings import Settings
from shardmarket.core import commands
from shardmarket.core.format import Format
from shardmarket.core.int_table import MISSING
from shardmarket.core.messages import FIX_IDS_FROM
from shardmarket.errors import BadRecord
from shardmarket.fix import notes, reasons, tags
from shardmarket.fix.blotter import Blotter
from shardmarket.fix.dictionary import FIX_44
from shardmarket.fix.message import Message
from shardmarket.fix.notes import Note
from shardmarket.fix.order import NO_ORDER, REJECTED, Order
from shardmarket.fix.reasons import Refusal
from shardmarket.fix.ticket import Ticket, as_given, is_sale, side_of
from shardmarket.fix.trader import Trader
from shardmarket.gateway import field_table as field
from shardmarket.gateway.fields import Fields
from shardmarket.gateway.names import composed

# These bound what a client can make us remember.
_LONGEST_CL_ORD_ID: Final = 128
_LONGEST_ECHO: Final = 1024

_ONE_SYMBOL: Final[i64] = 49  # MassCancelRequestType 1
_ALL_ORDERS: Final[i64] = 55  # 7


@final
class OrderEntry:
    def __init__(self, settings: Settings, rules: Format, blotter: Blotter) -> None:
        reader = blotter.reader
        self._blotter = blotter
        self._fields: Final = Fields(rules, reader.symbols, reader.clients, reader.command)
        self._ticket: Final = Ticket(self._fields, settings.clock == "gateway")
        self._cancels_on_disconnect = settings.fix.cancel_on_disconnect
        self._last_id: i64 = FIX_IDS_FROM

    def follow(self, last_id: i64) -> None:
        self._last_id = max(self._last_id, last_id)

    def take(self, trader: Trader, message: Message) -> bool:
        """False if the message is no request of the order layer's."""
        type = message.type
        if type == tags.NEW_ORDER_SINGLE:
            self._take_request(notes.PLACE, trader, message)
        elif type == tags.ORDER_CANCEL_REQUEST:
            self._take_request(notes.CANCEL, trader, message)
        elif type == tags.ORDER_REPLACE_REQUEST:
            self._take_request(notes.REPLACE, trader, message)
        elif type == tags.ORDER_MASS_CANCEL_REQUEST:
            self._take_request(notes.MASS_CANCEL, trader, message)
        elif type == tags.ORDER_STATUS_REQUEST:
            self._ask_status(trader, message)
        else:
            return False
        return True

    def on_disconnect(self, trader: Trader) -> None:
        if self._cancels_on_disconnect and self._fields.clients.find(trader.name) != MISSING:
            self._begin(commands.CANCEL_ALL)
            self._fields.command.flags = commands.OWN_SESSION
            self._submit(trader)

    def _take_request(self, kind: i64, trader: Trader, message: Message) -> None:
        cl_ord_id = message.text(tags.CL_ORD_ID)
        is_repeat = cl_ord_id in trader.named
        if is_repeat and (message.is_set(tags.POSS_RESEND) or message.is_set(tags.POSS_DUP_FLAG)):
            return  # the client knows that we may have it, and it has been answered
        note = self._blotter.note(kind, trader)
        note.cl_ord_id = cl_ord_id
        note.is_remembered = not is_repeat and len(cl_ord_id) <= _LONGEST_CL_ORD_ID
        order = self._subject(note, message)
        try:
            if is_repeat:
                raise Refusal(reasons.DUPLICATE, "duplicate ClOrdID")
            if not note.is_remembered:
                raise BadRecord(f"ClOrdID is longer than {_LONGEST_CL_ORD_ID} bytes")
            self._read(kind, message, order)
            self._submit(trader)
        except BadRecord as fault:
            self._refuse(note, message, fault)
        if note.is_remembered:
            trader.named[cl_ord_id] = order

    def _subject(self, note: Note, message: Message) -> Order:
        if note.kind == notes.CANCEL or note.kind == notes.REPLACE:
            note.orig_cl_ord_id = message.text(tags.ORIG_CL_ORD_ID)
            order = note.trader.named.get(note.orig_cl_ord_id, NO_ORDER)
            note.number = order.id
            return order
        note.number = self._last_id = self._last_id + 1
        if note.kind == notes.PLACE:
            note.order = Order(note.number, note.trader.name, note.cl_ord_id)
            note.order.route = message.route_back()
        else:
            scope = message.text(tags.MASS_CANCEL_REQUEST_TYPE)
            note.echo = b"\x01530=" + scope + message.copied(tags.SYMBOL, tags.SIDE)
        return note.order

    def _read(self, kind: i64, message: Message, order: Order) -> None:
        if kind == notes.PLACE:
            self._begin(commands.NEW)
            self._fields.set(field.ID, order.id)
            self._ticket.read_order(message, order)
            if _echo_bytes(order) > _LONGEST_ECHO:
                raise BadRecord(f"Account and the routing fields pass {_LONGEST_ECHO:,} bytes")
        elif kind == notes.MASS_CANCEL:
            self._read_mass_cancel(message)
        else:
            _check_names_the_order(message, order)
            self._begin(commands.CANCEL if kind == notes.CANCEL else commands.MODIFY)
            self._fields.set(field.ID, order.id)
            self._fields.text(field.SYMBOL, order.symbol)
            if kind == notes.REPLACE:
                self._ticket.read_change(message, order)

    def _read_mass_cancel(self, message: Message) -> None:
        scope = message.letter(tags.MASS_CANCEL_REQUEST_TYPE)
        if scope != _ONE_SYMBOL and scope != _ALL_ORDERS:
            cause = "MassCancelRequestType must be 1 (a symbol) or 7 (all)"
            raise Refusal(reasons.SCOPE_NOT_SUPPORTED, cause)
        self._begin(commands.CANCEL_ALL)
        if scope == _ONE_SYMBOL:
            self._fields.text(field.SYMBOL, message.text(tags.SYMBOL))
        if message.has(tags.SIDE):
            self._fields.set(field.SIDE, side_of(message))

    def _ask_status(self, trader: Trader, message: Message) -> None:
        note = self._blotter.note(notes.STATUS, trader)
        note.orig_cl_ord_id = message.text(tags.CL_ORD_ID)
        note.number = trader.named.get(note.orig_cl_ord_id, NO_ORDER).id
        if trader.begin_string == FIX_44.begin_string:
            note.echo = message.copied(tags.ORD_STATUS_REQ_ID)
        unknown = note.order = Order(0, trader.name, note.orig_cl_ord_id)
        unknown.status, unknown.terms = REJECTED, message.copied(tags.SYMBOL, tags.SIDE)

    def _begin(self, op: i64) -> None:
        self._fields.begin()
        self._fields.set(field.OP, op)

    def _submit(self, trader: Trader) -> None:
        self._fields.text(field.CLIENT, trader.name)
        self._fields.finish()
        self._blotter.submit()

    def _refuse(self, note: Note, message: Message, fault: BadRecord) -> None:
        self._blotter.reader.forget_names()
        note.text = str(fault).encode()
        note.code = fault.code if isinstance(fault, Refusal) else reasons.OTHER
        if note.kind == notes.PLACE:
            order = note.order
            order.status, order.terms = REJECTED, as_given(message)
            order.price, order.qty = commands.NO_PRICE, 0
            note.is_remembered = note.is_remembered and _echo_bytes(order) <= _LONGEST_ECHO
        elif note.kind == notes.MASS_CANCEL:
            if note.code != reasons.SCOPE_NOT_SUPPORTED:
                note.code = reasons.OTHER
        elif note.code > reasons.DUPLICATE:  # the higher codes are for new orders
            note.code = reasons.OTHER


def _check_names_the_order(message: Message, order: Order) -> None:
    if order is NO_ORDER:
        raise Refusal(reasons.UNKNOWN_ORDER, "unknown order")
    if not order.is_open():
        raise Refusal(reasons.TOO_LATE, "too late")
    is_same_symbol = message.says(tags.SYMBOL, order.symbol) or (
        composed(message.text(tags.SYMBOL)) == order.symbol
    )
    if not is_same_symbol or (side_of(message) == commands.SELL) != is_sale(order):
        raise BadRecord("Symbol and Side must be the order's own")


def _echo_bytes(order: Order) -> int:
    return len(order.route) + len(order.terms) - len(order.symbol)
