"""`34200.004241176,1,16113575,18,5853300,1`: time, type, order id, size, price, side."""

import re
from typing import Final, final

from shardmarket.config.limits import MAX_ID, MAX_PRICE, MAX_QUANTITY, MAX_TIME
from shardmarket.core.commands import (
    BUY,
    CANCEL,
    EXECUTE,
    HIDDEN_TRADE,
    NEW,
    REDUCE,
    SELL,
    STATUS,
    Command,
)
from shardmarket.core.options import GatewayOptions
from shardmarket.errors import BadRecord
from shardmarket.gateway.readers.reader import LineReader, Reader
from shardmarket.gateway.readers.scanner import COMMA, Scanner

_OPERATIONS: Final = bytes([NEW, REDUCE, CANCEL, EXECUTE, HIDDEN_TRADE, HIDDEN_TRADE, STATUS])
_TIME_DECIMALS: Final = 9


@final
class LobsterReader(LineReader):
    def __init__(self, options: GatewayOptions) -> None:
        super().__init__(options, COMMA)
        self.symbols.restore(options.format.options.symbol)

    def parse(self, line: Scanner, command: Command) -> None:
        command.symbol = 1  # the file's only symbol
        command.time = line.decimal("time", _TIME_DECIMALS, 0, MAX_TIME)
        command.op = _OPERATIONS[line.integer("type", 1, 7) - 1]
        is_halt = command.op == STATUS  # whose other columns are flags
        command.id = line.integer("order id", -1, MAX_ID)
        command.qty = line.integer("size", 0, MAX_QUANTITY)
        command.price = line.integer("price", -1 if is_halt else 1, MAX_PRICE)
        direction = line.integer("side", -1, 1)
        if not direction and not is_halt:
            raise BadRecord("side must be 1 (buy) or -1 (sell), not 0")
        command.side = BUY if direction > 0 else SELL

    def tidied(self, line: bytes) -> list[bytes]:
        # Published files have float noise past the nanosecond, and some a participant's name.
        extras = rb"^(\d+\.\d{9})\d+|\x1f[A-Za-z]{4}$"
        return [re.sub(extras, rb"\1", form) for form in super().tidied(line)]


def open_reader(options: GatewayOptions) -> Reader:
    return LobsterReader(options)
