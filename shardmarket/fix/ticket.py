"""Reads an order's FIX fields as the engine's. The checks on their values are the gateway's."""

from decimal import Decimal
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.core import commands
from shardmarket.core.text import Text
from shardmarket.errors import BadRecord, quoted
from shardmarket.fix import reasons, tags
from shardmarket.fix.message import Message
from shardmarket.fix.order import Order
from shardmarket.fix.reasons import Refusal
from shardmarket.fix.values import DAY_MS, timestamp
from shardmarket.gateway import field_table as field
from shardmarket.gateway.fields import Fields

_MARKET: Final[i64] = 49  # OrdType 1
_LIMIT: Final[i64] = 50
_STOP: Final[i64] = 51
_STOP_LIMIT: Final[i64] = 52
_GOOD_TILL_DATE: Final[i64] = 54  # TimeInForce 6
_POST_ONLY: Final[i64] = 54  # ExecInst 6

# To skip one of these would trade on other terms than the client gave.
_REFUSED_NAMES: Final = {
    110: "MinQty",
    152: "CashOrderQty",
    168: "EffectiveTime",
    210: "MaxShow",
    211: "PegOffsetValue",
    388: "DiscretionInst",
    389: "DiscretionOffsetValue",
    516: "OrderPercent",
    847: "TargetStrategy",
}
_REFUSED: Final = vec[i64](list(_REFUSED_NAMES))
_FIXED_NAMES: Final = {
    tags.ORD_TYPE: "OrdType",
    tags.TIME_IN_FORCE: "TimeInForce",
    tags.STOP_PX: "StopPx",
    tags.MAX_FLOOR: "MaxFloor",
    tags.EXPIRE_TIME: "ExpireTime",
    tags.EXPIRE_DATE: "ExpireDate",
}
_SIDES: Final = [b"\x0154=%c" % letter for letter in range(128)]
_TYPES: Final = [b"\x0140=%c" % letter for letter in range(128)]
_TIMES_IN_FORCE: Final = [b"\x0159=%c" % (letter or ord("0")) for letter in range(128)]


@final
class Ticket:
    def __init__(self, fields: Fields, has_clock: bool) -> None:
        self._fields = fields
        self._has_clock = has_clock
        self._out: Final = Text(len)  # no line is ever ended, so nothing spills

    def read_order(self, message: Message, order: Order) -> None:
        """Fill in the command and the order from a NewOrderSingle. Raises BadRecord."""
        fields, type = self._fields, message.letter(tags.ORD_TYPE)
        if not _MARKET <= type <= _STOP_LIMIT:
            raise Refusal(reasons.UNSUPPORTED, "OrdType must be market, limit, stop or stop limit")
        fields.set(field.SIDE, side_of(message))
        self._quantity(message, field.QTY)
        self._price(message, tags.PRICE, field.PRICE, type == _LIMIT or type == _STOP_LIMIT)
        self._price(message, tags.STOP_PX, field.STOP, type >= _STOP)
        self._time_in_force(message)
        self._instructions(message)
        if message.has(tags.MAX_FLOOR):
            self._number(message, tags.MAX_FLOOR, field.PEAK)
        fields.text(field.SYMBOL, message.text(tags.SYMBOL))
        fields.set(field.TRACKS_TOTAL, 1)
        command = fields.command
        order.symbol = fields.symbols.in_order[command.symbol]
        order.price, order.qty, order.terms = command.price, command.qty, self._terms(message)

    def read_change(self, message: Message, order: Order) -> None:
        """Fill in the command from an OrderCancelReplaceRequest. Raises BadRecord."""
        for tag, name in _FIXED_NAMES.items():
            if message.has(tag) and not self._repeats(message, tag, order):
                raise BadRecord(f"a replace can't change {name}: cancel, and send a new order")
        self._instructions(message)
        if message.has(tags.ORDER_QTY):
            self._quantity(message, field.TOTAL)
        if message.has(tags.PRICE):
            self._price(message, tags.PRICE, field.PRICE, order.price != commands.NO_PRICE)

    def _quantity(self, message: Message, target: i64) -> None:
        if not message.has(tags.ORDER_QTY):
            raise Refusal(reasons.INCORRECT_QUANTITY, "OrderQty (38) is missing")
        try:
            self._number(message, tags.ORDER_QTY, target)
        except BadRecord as fault:
            raise Refusal(reasons.INCORRECT_QUANTITY, str(fault)) from None

    def _price(self, message: Message, tag: i64, target: i64, is_needed: bool) -> None:
        """Where none belongs, many programs send 0."""
        if is_needed and message.has(tag):
            self._number(message, tag, target)
        elif is_needed or (message.has(tag) and not message.is_zero(tag)):
            name = "Price (44)" if tag == tags.PRICE else "StopPx (99)"
            raise BadRecord(f"this OrdType {'needs' if is_needed else 'takes no'} {name}")

    def _number(self, message: Message, tag: i64, target: i64) -> None:
        scale = self._fields.scale(target)
        value = message.scaled(tag, scale.decimals)
        if scale.low <= value <= scale.high:
            self._fields.set(target, value)
        else:
            self._fields.number(target, message.text(tag).decode())

    def _time_in_force(self, message: Message) -> None:
        letter = message.letter(tags.TIME_IN_FORCE)
        has_end = message.has(tags.EXPIRE_TIME) or message.has(tags.EXPIRE_DATE)
        if has_end != (letter == _GOOD_TILL_DATE):
            raise BadRecord("TimeInForce 6 (GTD) and ExpireTime or ExpireDate go together")
        if not letter or letter == ord("0"):
            self._fields.set(field.TIF, commands.DAY)
        elif letter == ord("3") or letter == ord("4"):
            self._fields.set(field.TIF, commands.IOC if letter == ord("3") else commands.FOK)
        elif has_end and not self._has_clock:
            raise Refusal(reasons.UNSUPPORTED, "GTD needs a server started with --clock gateway")
        elif has_end:
            self._fields.clock_time(field.EXPIRES, int(_end_of(message)) * 1_000_000)
        elif letter != ord("1"):
            raise Refusal(reasons.UNSUPPORTED, "TimeInForce must be day, GTC, IOC, FOK or GTD")

    def _instructions(self, message: Message) -> None:
        for tag in _REFUSED:
            if message.has(tag) and not message.is_zero(tag):
                cause = f"{_REFUSED_NAMES[tag]} ({tag}) is not supported"
                raise Refusal(reasons.UNSUPPORTED, cause)
        if message.letter(tags.EXEC_INST) == _POST_ONLY:
            self._fields.set(field.POST_ONLY, 1)
        elif message.has(tags.EXEC_INST):
            given = quoted(message.text(tags.EXEC_INST))
            raise Refusal(reasons.UNSUPPORTED, f"ExecInst may be 6 (post only), not {given}")

    def _terms(self, message: Message) -> bytes:
        out, command = self._out, self._fields.command
        out.put(b"\x0155=")
        out.put(self._fields.symbols.in_order[command.symbol])
        out.put(_SIDES[message.letter(tags.SIDE)])
        out.put(_TYPES[message.letter(tags.ORD_TYPE)])
        out.put(_TIMES_IN_FORCE[message.letter(tags.TIME_IN_FORCE)])
        if command.stop != commands.NO_PRICE:
            self._put(b"\x0199=", command.stop, field.STOP)
        if command.peak:
            self._put(b"\x01111=", command.peak, field.PEAK)
        if command.expires != commands.NO_TIME:
            out.put(b"\x01126=" + timestamp(_end_of(message)))
        if command.flags & commands.POST_ONLY:
            out.put(b"\x0118=6")
        if message.has(tags.ACCOUNT):
            out.put(b"\x011=" + message.text(tags.ACCOUNT))
        return out.take()

    def _put(self, key: bytes, value: i64, target: i64) -> None:
        self._out.put(key)
        self._out.decimal(value, self._fields.scale(target).decimals)

    def _repeats(self, message: Message, tag: i64, order: Order) -> bool:
        if tag == tags.ORD_TYPE or tag == tags.TIME_IN_FORCE:
            spellings = _TYPES if tag == tags.ORD_TYPE else _TIMES_IN_FORCE
            return spellings[message.letter(tag)] in order.terms
        if tag == tags.EXPIRE_TIME or tag == tags.EXPIRE_DATE:
            end = _end_of(message)
            return end >= 0 and b"\x01126=" + timestamp(end) in order.terms
        stated = order.terms.partition(b"\x01%d=" % tag)[2].partition(b"\x01")[0]
        return Decimal(message.text(tag).decode()) == Decimal(stated.decode() or "0")


def side_of(message: Message) -> i64:
    """A short sale is a sale: nobody here needs to own what they sell."""
    letter = message.letter(tags.SIDE)
    if letter == ord("1"):
        return commands.BUY
    if letter == ord("2") or letter == ord("5") or letter == ord("6"):
        return commands.SELL
    raise Refusal(reasons.UNSUPPORTED, "Side must be buy, sell or sell short")


def is_sale(order: Order) -> bool:
    return _SIDES[ord("1")] not in order.terms


def as_given(message: Message) -> bytes:
    """The terms of an order that we don't take, for the report that says so."""
    return message.copied(
        tags.SYMBOL, tags.SIDE, tags.ORD_TYPE, tags.ORDER_QTY, tags.PRICE, tags.ACCOUNT
    )


def _end_of(message: Message) -> i64:
    """A date lasts until its end, in UTC."""
    if message.has(tags.EXPIRE_TIME):
        return message.time(tags.EXPIRE_TIME)
    return message.date(tags.EXPIRE_DATE) + DAY_MS
