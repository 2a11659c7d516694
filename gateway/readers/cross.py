"""`O 10000 IBM B 10 100.00000` places an order, `X 10000` cancels it and `P` lists the books."""

from typing import Final, final

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from mypy_extensions import i64

from shardmarket.core.commands import CANCEL, LIST_BOOKS, NEW, Command
from shardmarket.core.int_table import MISSING, IntTable
from shardmarket.core.options import GatewayOptions
from shardmarket.errors import BadRecord, quoted
from shardmarket.gateway.readers.common_fields import DOLLAR, HASH, side_letter
from shardmarket.gateway.readers.reader import LineReader, OrderedCheck, Reader
from shardmarket.gateway.readers.scanner import SPACE, Scanner, word

_PLACE: Final[i64] = word("O")
_CANCEL: Final[i64] = word("X")
_PRINT: Final[i64] = word("P")

_MAX_ID: Final = 4_294_967_295
_MAX_QUANTITY: Final = 65_535
_MAX_PRICE: Final = 9_999_999_99999
_DECIMALS: Final = 5
_MAX_SYMBOL_LETTERS: Final = 8


@final
class CrossReader(LineReader):
    def __init__(self, options: GatewayOptions) -> None:
        super().__init__(options, SPACE)
        self.check = UsedIds()
        self.symbols.rule = _check_symbol

    def parse(self, line: Scanner, command: Command) -> None:
        action = line.keyword()
        if action == _PRINT:
            command.op = LIST_BOOKS
            return
        if action != _PLACE and action != _CANCEL:
            raise line.unexpected("action", "O, X or P")
        command.id = line.integer("order id", 1, _MAX_ID)
        if action == _CANCEL:
            command.op = CANCEL
            return
        command.symbol = line.name(self.symbols)
        command.side = side_letter(line)
        line.skip(HASH)
        command.qty = line.integer("quantity", 1, _MAX_QUANTITY)
        line.skip(DOLLAR)
        command.price = _price(line)


def _price(line: Scanner) -> i64:
    """Stricter than elsewhere: a digit before the point, and one to five after it, if any."""
    start = line.at
    price = line.decimal("price", _DECIMALS, 1, _MAX_PRICE)
    if not line.was_plain:
        line.at = start
        raise BadRecord(f"price {quoted(line.text())} must be up to 7 digits and up to 5 decimals")
    return price


def _check_symbol(symbol: str) -> None:
    # Unlike isalnum, this allows the vowel marks of other scripts.
    if len(symbol) > _MAX_SYMBOL_LETTERS or "_" in symbol or not f"a{symbol}".isidentifier():
        raise BadRecord(f"symbol {quoted(symbol)} must be up to 8 letters and digits")


@final
class UsedIds(OrderedCheck):
    """The symbol of every id ever accepted: ids are never reused, and a cancel has no symbol."""

    def __init__(self) -> None:
        self._symbols = IntTable()

    def admit(self, command: Command) -> None:
        if command.op == NEW:
            if self._symbols.get(command.id) != MISSING:
                raise BadRecord("Duplicate order id")
            self._symbols.add(command.id, command.symbol)
        elif command.op == CANCEL:
            command.symbol = self._symbols.get(command.id)
            if command.symbol == MISSING:
                raise BadRecord("No resting order has this id")

    def replay(self, commands: bytes) -> None:
        command = Command()
        at: i64 = 0
        while at < len(commands):
            at = command.unpack(commands, at)
            if command.op == NEW and not self._symbols.has(command.id):
                self.admit(command)

    def save(self) -> bytes:
        out = BytesWriter()
        for order_id in self._symbols.keys():  # noqa: SIM118 (not a dict)
            write_i64_le(out, self._symbols.get(order_id) << 32 | order_id)
        return out.getvalue()

    def restore(self, saved: bytes) -> None:
        for at in range(0, i64(len(saved)), 8):
            entry = read_i64_le(saved, at)
            self._symbols.add(entry & _MAX_ID, entry >> 32)


def open_reader(options: GatewayOptions) -> Reader:
    return CrossReader(options)
