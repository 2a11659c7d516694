"""The native format: `{"op":"new","symbol":"X","id":1,"side":"buy","price":"10.5","qty":5}`."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.config.limits import MAX_ID, MAX_PRICE, MAX_QUANTITY, MAX_TIME
from shardmarket.core.commands import (
    BUY,
    CANCEL,
    CANCEL_BOTH,
    CANCEL_NEWEST,
    CANCEL_OLDEST,
    FOK,
    GTC,
    IOC,
    MODIFY,
    NEW,
    SELL,
    Command,
)
from shardmarket.core.int_table import MISSING, IntTable
from shardmarket.core.options import GatewayOptions
from shardmarket.errors import BadRecord, quoted
from shardmarket.gateway.input.tidy import plain_text
from shardmarket.gateway.readers import json_scanner as json
from shardmarket.gateway.readers.reader import LineReader, Reader
from shardmarket.gateway.readers.scanner import COMMA, Scanner

_DECIMALS: Final[i64] = 8

# The fields are bits, in the order of their names.
_FIELD_NAMES: Final = "op symbol id client time price qty side tif expires post_only stp"
_OP: Final[i64] = 1 << 0
_SYMBOL: Final[i64] = 1 << 1
_ID: Final[i64] = 1 << 2
_CLIENT: Final[i64] = 1 << 3
_TIME: Final[i64] = 1 << 4
_PRICE: Final[i64] = 1 << 5
_QTY: Final[i64] = 1 << 6
_SIDE: Final[i64] = 1 << 7
_TIF: Final[i64] = 1 << 8
_EXPIRES: Final[i64] = 1 << 9
_POST_ONLY: Final[i64] = 1 << 10
_STP: Final[i64] = 1 << 11

_ALWAYS_NEEDED: Final = _OP | _SYMBOL | _ID
_ALWAYS_ALLOWED: Final = _ALWAYS_NEEDED | _CLIENT | _TIME


@final
class _Choice:
    """A field whose value is one of a few keywords."""

    def __init__(self, field: str, codes: dict[str, int]) -> None:
        self._field = field
        self._expected = "one of " + ", ".join(codes)
        self.codes: Final = IntTable()
        for keyword, code in codes.items():
            self.codes.add(json.long_word(keyword.encode()), code)

    def read(self, line: Scanner) -> i64:
        start = line.at
        code = self.codes.get(json.keyword(line, self._field))
        if code == MISSING:
            raise json.wrong_value(line, start, self._field, self._expected)
        return code


_FIELDS: Final = _Choice("key", {name: 1 << at for at, name in enumerate(_FIELD_NAMES.split())})
_OPS: Final = _Choice("op", {"new": NEW, "cancel": CANCEL, "modify": MODIFY})
_SIDES: Final = _Choice("side", {"buy": BUY, "sell": SELL})
_TIFS: Final = _Choice("tif", {"gtc": GTC, "ioc": IOC, "fok": FOK})
_STPS: Final = _Choice(
    "stp",
    {"cancel_newest": CANCEL_NEWEST, "cancel_oldest": CANCEL_OLDEST, "cancel_both": CANCEL_BOTH},
)


@final
class JsonlReader(LineReader):
    def parse(self, line: Scanner, command: Command) -> None:
        if not json.take(line, ord("{")):
            raise json.syntax_error(line, "'{'")
        seen: i64 = 0
        given: i64 = 0  # a field that is null is seen but not given
        more = not json.take(line, ord("}"))
        while more:
            field = _read_key(line)
            if seen & field:
                raise BadRecord(f"field '{_name(field)}' is given twice")
            seen |= field
            line.skip_blanks()
            if not json.literal(line, b"null"):
                self._read_value(line, field, command)
                given |= field
            more = json.take(line, ord(","))
            if not more and not json.take(line, ord("}")):
                raise json.syntax_error(line, "',' or '}'")
        line.skip_blanks()
        if not line.at_end():
            raise json.syntax_error(line, "the end of the line")
        _check_fields(command, given)

    def _read_value(self, line: Scanner, field: i64, command: Command) -> None:
        if field == _OP:
            command.op = _OPS.read(line)
        elif field == _SYMBOL:
            command.symbol = json.name(line, self.symbols)
        elif field == _ID:
            command.id = json.integer(line, "id", -MAX_ID, MAX_ID)
        elif field == _CLIENT:
            command.client = json.name(line, self.clients)
        elif field == _TIME:
            command.time = json.integer(line, "time", 0, MAX_TIME)
        elif field == _PRICE:
            command.price = json.decimal(line, "price", _DECIMALS, 1, MAX_PRICE)
        elif field == _QTY:
            command.qty = json.integer(line, "qty", 1, MAX_QUANTITY)
        elif field == _SIDE:
            command.side = _SIDES.read(line)
        elif field == _TIF:
            command.tif = _TIFS.read(line)
        elif field == _EXPIRES:
            command.expires = json.integer(line, "expires", 0, MAX_TIME)
        elif field == _STP:
            command.stp = _STPS.read(line)
        elif json.literal(line, b"true"):
            command.post_only = 1
        elif not json.literal(line, b"false"):
            raise json.wrong_value(line, line.at, "post_only", "true or false")

    def tidied(self, line: bytes) -> list[bytes]:
        text = plain_text(line).rstrip(",; \t")
        if text.startswith('"{') and text.endswith('}"'):  # saved as a spreadsheet's cell
            text = text[1:-1].replace('""', '"')
        return [text.encode()] if text else []


def _read_key(line: Scanner) -> i64:
    if line.skip_blanks() != ord('"'):
        raise json.syntax_error(line, "a field name in double quotes")
    start = line.at
    field = _FIELDS.codes.get(json.keyword(line, "key"))
    if field == MISSING:
        line.at = start
        known = _FIELD_NAMES.replace(" ", ", ")
        raise BadRecord(f"unknown field {quoted(json.string(line, 'key'))}; fields are {known}")
    if not json.take(line, ord(":")):
        raise json.syntax_error(line, "':'")
    return field


def _check_fields(command: Command, given: i64) -> None:
    needed: i64 = _ALWAYS_NEEDED | _SIDE | _QTY if command.op == NEW else _ALWAYS_NEEDED
    if needed & ~given:
        raise BadRecord(f"missing field '{_name(needed & ~given)}'")
    if not command.symbol:
        raise BadRecord("'symbol' must not be empty")
    if command.op == NEW:
        return
    allowed: i64 = _ALWAYS_ALLOWED | _PRICE | _QTY if command.op == MODIFY else _ALWAYS_ALLOWED
    if given & ~allowed:
        op = "modify" if command.op == MODIFY else "cancel"
        raise BadRecord(f"field '{_name(given & ~allowed)}' does not go with op '{op}'")
    if command.op == MODIFY and not given & (_PRICE | _QTY):
        raise BadRecord("op 'modify' needs 'price', 'qty' or both")


def _name(fields: int) -> str:
    """The name of the first of some fields."""
    return _FIELD_NAMES.split()[(fields & -fields).bit_length() - 1]


def open_reader(options: GatewayOptions) -> Reader:
    return JsonlReader(options, COMMA)
