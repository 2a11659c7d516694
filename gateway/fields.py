"""The one set of checks for a native command, be it from a line, a table, FIX or a call."""

import re
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.config.limits import (
    MAX_ID,
    MAX_PRICE,
    MAX_QUANTITY,
    MAX_TEXT_ID_BYTES,
    MAX_TIME,
)
from shardmarket.core.commands import (
    ACCOUNT,
    BOTH_SIDES,
    CANCEL,
    DATED,
    FOK,
    IOC,
    MODIFY,
    NEW,
    NO_PRICE,
    OP_NAMES,
    STATES_TOTAL,
    Command,
)
from shardmarket.core.commands import POST_ONLY as POST_ONLY_FLAG
from shardmarket.core.decimals import out_of_range, to_scaled
from shardmarket.core.format import Format
from shardmarket.core.terms import BAND_DECIMALS, pack_terms
from shardmarket.errors import BadRecord, quoted
from shardmarket.gateway.clock_times import ClockTimes
from shardmarket.gateway.field_table import (
    AFTER,
    BAND,
    CLIENT,
    EXPIRES,
    FIELD_NAMES,
    ID,
    KEYWORDS,
    LOT,
    MAX_POSITION,
    MAX_QTY,
    MAX_VALUE,
    OP,
    PEAK,
    PHASE,
    POST_ONLY,
    PRICE,
    QTY,
    REFERENCE,
    SIDE,
    STOP,
    STP,
    SYMBOL,
    TICK,
    TIF,
    TIME,
    TOTAL,
    TRACKS_TOTAL,
    allowed_with,
    first_name,
    needed_by,
)
from shardmarket.gateway.names import Names, check_text

_WHOLE_ID: Final = re.compile(rb"(0|-?[1-9][0-9]{0,18})(?:\.0+)?")
_MEANT_AS_CLOCK_TIME: Final = re.compile(rb"[0-9][-:/]")
_EXACT_FLOATS: Final = 1e15  # below this, a float that gives an integer back has no other digits
_OPS: Final = 32


@final
class Scale:
    """A number's decimals, and its range once scaled."""

    def __init__(
        self, decimals: int, low: int, high: int, cure: str = "", rounds: bool = False
    ) -> None:
        self.decimals: Final[i64] = decimals
        self.low: Final[i64] = low
        self.high: Final[i64] = high
        self.unit: Final[i64] = 10 ** min(decimals, 18)
        self.highest_whole: Final[i64] = high // 10**decimals
        self.cure: Final = cure  # for too many decimals
        self.rounds: Final = rounds


@final
class Fields:
    """Call `begin`, then a method for each field that is given, then `finish`.

    Each method raises BadRecord with the cause. `given` is the set of fields so far.
    """

    def __init__(self, rules: Format, symbols: Names, clients: Names, command: Command) -> None:
        self.command: Final = command
        self.symbols: Final = symbols
        self.clients: Final = clients
        self.given: i64 = 0
        self.is_served = False
        self._scales: Final = vec[Scale]([_scale(n, rules) for n in range(len(FIELD_NAMES))])
        self._needed: Final = vec[i64]([needed_by(op) for op in range(_OPS)])
        self._allowed: Final = vec[i64]([allowed_with(op) for op in range(_OPS)])
        self._terms: Final[dict[int, int]] = {}
        self._clock_times: Final = ClockTimes()
        self._rules: Final = rules

    def begin(self) -> None:
        self.command.clear()
        self.given = 0

    def scale(self, field: i64) -> Scale:
        return self._scales[field]

    def goes_with_op(self, field: i64) -> bool:
        return bool(self._allowed[self.command.op] >> field & 1)

    def set(self, field: i64, value: i64) -> None:
        """A keyword's code, a name's number, a switch's 0 or 1, or a scaled number in range."""
        command = self.command
        self.given |= 1 << field
        if field < ID:
            self._set_code(field, value)
        elif field == ID:
            command.id = value
        elif field == PRICE:
            command.price = value
        elif field == QTY or field == TOTAL or field == AFTER:
            command.qty = value
        elif field == TIME:
            command.time = value
        elif field == EXPIRES:
            command.expires = value
        elif field == STOP:
            command.stop = value
        elif field == PEAK:
            command.peak = value
        else:
            self._terms[field] = value

    def integer(self, field: i64, value: i64) -> None:
        scale = self._scales[field]
        fits = field >= ID and -scale.highest_whole <= value <= scale.highest_whole
        if fits and value * scale.unit >= scale.low:
            self.set(field, value * scale.unit)
        else:
            self.number(field, str(value))

    def real(self, field: i64, value: float) -> None:
        """A float means its shortest repr."""
        scale = self._scales[field]
        scaled = value * float(scale.unit)
        if field >= ID and -_EXACT_FLOATS < scaled < _EXACT_FLOATS:
            nearest = i64(scaled + (0.5 if scaled > 0.0 else -0.5))
            if float(nearest) / float(scale.unit) == value and scale.low <= nearest <= scale.high:
                self.set(field, nearest)
                return
        if field == ID and abs(value) > 2.0**53:
            raise BadRecord(f"id {value!r} is a float, and has lost digits")
        self.number(field, repr(value))

    def number(self, field: i64, text: str) -> None:
        """A number in any notation. Unlike `text`, this is never a clock time or a text id."""
        name, scale = FIELD_NAMES[field], self._scales[field]
        if field < ID:
            self.text(field, text.encode())
            return
        is_percent = field == BAND and text.endswith("%")
        digits = text[:-1].rstrip() if is_percent else text
        decimals = int(scale.decimals) - 2 * is_percent
        value = to_scaled(name, digits, decimals, scale.cure, scale.rounds)
        if int(scale.low) <= value <= int(scale.high):
            self.set(field, value)
        elif field == ID:
            self._text_id(str(value).encode())
        elif field >= BAND and value > 0:  # these have no upper limit
            self.given |= 1 << field
            self._terms[field] = value
        else:
            fault = out_of_range(name, value, scale.low, scale.high, scale.decimals)
            is_price = field == PRICE or field == STOP or field == REFERENCE
            needs_sign = is_price and value <= 0 < scale.low and not self._rules.is_venue_feed
            raise BadRecord(f"{fault}; allow that with --signed-prices") if needs_sign else fault

    def text(self, field: i64, text: bytes) -> None:
        if field <= PHASE:
            self.set(field, self.keyword(field, text))
        elif field <= CLIENT:
            self.set(field, (self.symbols if field == SYMBOL else self.clients).number(text))
        elif field < ID:
            self.set(field, _switch(field, text))
        elif field == ID:
            self._id(text)
        elif field <= EXPIRES and (instant := self._clock_times.read(text.strip())) is not None:
            self.clock_time(field, instant)
        elif field <= EXPIRES and _MEANT_AS_CLOCK_TIME.search(text):
            raise BadRecord(
                f"{FIELD_NAMES[field]} {quoted(text)} is not a number, "
                "nor ISO 8601 such as 2026-01-05T09:30:00-05:00"
            )
        else:
            self.number(field, text.decode("utf-8", "replace").strip())

    def keyword(self, field: i64, text: bytes) -> i64:
        code = KEYWORDS[field].get(text.lower())
        if code is None:
            known = b", ".join(KEYWORDS[field]).decode()
            raise BadRecord(f"{FIELD_NAMES[field]} must be one of {known}, not {quoted(text)}")
        return code

    def clock_time(self, field: i64, nanoseconds: int) -> None:
        """Since 1970."""
        name = FIELD_NAMES[field]
        if field != TIME and field != EXPIRES:
            raise BadRecord(f"{name} must not be a time")
        if self._scales[field].decimals:
            raise BadRecord(f"{name} is a clock time, so leave out --time-decimals")
        if not 0 <= nanoseconds <= MAX_TIME:
            raise BadRecord(f"{name} must be from 1970 to 2096")
        self.set(field, nanoseconds // self._rules.time_unit_ns)
        if field == TIME:
            self.command.flags |= DATED

    def finish(self) -> None:
        """The checks across fields."""
        command, given = self.command, self.given
        if missing := self._needed[command.op] & ~given:
            raise BadRecord(f"missing field '{first_name(missing)}'")
        if stray := given & ~self._allowed[command.op]:
            op = OP_NAMES[command.op]
            raise BadRecord(f"field '{first_name(stray)}' does not go with op '{op}'")
        if given >> SYMBOL & 1 and not command.symbol:
            raise BadRecord("symbol must not be empty")
        if command.op == NEW:
            _check_order_type(command)
        elif command.op == MODIFY:
            _check_change(command, given)
        elif command.op != CANCEL:
            self._finish_operation(command)

    def _finish_operation(self, command: Command) -> None:
        if command.op >= ACCOUNT and not self.is_served:
            raise BadRecord(f"op '{OP_NAMES[command.op]}' is a question for a server")
        if not self.given >> SIDE & 1:
            command.side = BOTH_SIDES
        own = self._allowed[command.op] & ~((1 << TICK) - 1) | self.given & 1 << PHASE
        terms = [n for n in range(len(FIELD_NAMES)) if int(own) >> n & 1]
        given = int(self.given)
        command.text = pack_terms([self._terms[n] if given >> n & 1 else None for n in terms])

    def _set_code(self, field: i64, code: i64) -> None:
        command = self.command
        if field == OP:
            command.op = code
        elif field == SYMBOL:
            command.symbol = code
        elif field == SIDE:
            command.side = code
        elif field == CLIENT:
            command.client = code
        elif field == TIF:
            command.tif = code
        elif field == STP:
            command.stp = code
        elif field == POST_ONLY:
            command.flags |= POST_ONLY_FLAG * code
        elif field == TRACKS_TOTAL:
            command.flags |= STATES_TOTAL * code
        else:
            self._terms[field] = code

    def _id(self, text: bytes) -> None:
        whole = _WHOLE_ID.fullmatch(text) if 0 < len(text) < 30 and text[0] <= ord("9") else None
        if whole is None:
            self._text_id(text)
        else:
            self.number(ID, whole[1].decode())

    def _text_id(self, text: bytes) -> None:
        if not 0 < len(text) <= MAX_TEXT_ID_BYTES:
            raise BadRecord(f"id {quoted(text)} must have 1 to {MAX_TEXT_ID_BYTES} bytes")
        check_text("id", text)
        self.set(ID, 0)
        self.command.text = text


def _scale(field: i64, rules: Format) -> Scale:
    if field == TIME or field == EXPIRES:
        cure = _cure(rules, "--time-decimals", "; a number counts nanoseconds")
        return Scale(rules.time_decimals, 0, MAX_TIME, cure)
    if field == PRICE or field == STOP or field == REFERENCE:
        low = -MAX_PRICE if rules.signed_prices else 1
        cure = _cure(rules, "--price-decimals, or use --round", "; round it")
        return Scale(rules.price_decimals, low, MAX_PRICE, cure, rules.round)
    if field == TICK:
        return Scale(rules.price_decimals, 1, MAX_PRICE, _cure(rules, "--price-decimals"))
    if field == QTY or field == PEAK or field == TOTAL or field == LOT:
        return Scale(rules.qty_decimals, 1, MAX_QUANTITY, _cure(rules, "--qty-decimals"))
    if field == MAX_QTY or field == MAX_POSITION:
        return Scale(rules.qty_decimals, 0, MAX_QUANTITY, _cure(rules, "--qty-decimals"))
    if field == MAX_VALUE or field == BAND:  # these may pass 64 bits, so all but 0 take `number`
        return Scale(rules.money_decimals if field == MAX_VALUE else BAND_DECIMALS, 0, 0)
    return Scale(0, 0 if field == AFTER else -MAX_ID, MAX_ID)


def _switch(field: i64, text: bytes) -> i64:
    word = text.strip().lower()
    if word not in (b"true", b"false"):
        raise BadRecord(f"{FIELD_NAMES[field]} must be true or false, not {quoted(text)}")
    return i64(word == b"true")


def _check_order_type(order: Command) -> None:
    if order.stop != NO_PRICE and order.flags & POST_ONLY_FLAG:
        raise BadRecord("a stop can't be post_only")
    is_fleeting = order.tif == IOC or order.tif == FOK
    if order.peak and (order.price == NO_PRICE or is_fleeting):
        raise BadRecord("an order with a peak needs a price, and tif gtc or day")


def _check_change(change: Command, given: i64) -> None:
    if not given & (1 << PRICE | 1 << QTY | 1 << TOTAL):
        raise BadRecord("op 'modify' needs 'price', 'qty' or both")
    if given >> TOTAL & 1:
        if given >> QTY & 1:
            raise BadRecord("op 'modify' takes 'qty' or 'total', not both")
        change.flags |= STATES_TOTAL


def _cure(rules: Format, flag: str, in_a_replay: str = "") -> str:
    """A venue's units are fixed, so no flag can help an order that is sent to one."""
    return in_a_replay if rules.is_venue_feed else f"; allow more decimals with {flag}"
