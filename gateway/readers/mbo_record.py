"""What a market-by-order record means, whichever way it was encoded."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.config.limits import MAX_PRICE
from shardmarket.core.commands import (
    BUY,
    CANCEL,
    CLEAR,
    FILL,
    HIDDEN_TRADE,
    NEW,
    PASS,
    REDUCE,
    RESTATE,
    SELL,
    STATUS,
    Command,
)
from shardmarket.core.decimals import out_of_range
from shardmarket.core.venue import MID_EVENT, SIDELESS
from shardmarket.errors import BadRecord
from shardmarket.gateway.readers.capture import SKIPPED

UNDEFINED_PRICE: Final[i64] = 0x7FFFFFFFFFFFFFFF
PRICE_DECIMALS: Final = 9

# Databento's flags
LAST: Final[i64] = 128
TOP_OF_BOOK: Final[i64] = 64
SNAPSHOT: Final[i64] = 32

_HIGHEST_PRICE: Final[i64] = MAX_PRICE


@final
class MboRecord:
    """A reader fills in one instance, again and again."""

    def __init__(self) -> None:
        self.action: i64 = 0
        self.side: i64 = 0
        self.price: i64 = 0
        self.size: i64 = 0
        self.order_id: i64 = 0
        self.flags: i64 = 0
        self._trade_marks: i64 = 0  # of the last trade, which its fills share

    def translate(self, symbol: i64, command: Command) -> None:
        command.clear()
        if symbol == SKIPPED:
            command.op = PASS
            return
        if self.flags & TOP_OF_BOOK:
            raise BadRecord("this record is a venue's best quote, not an order (flag 64)")
        command.symbol = symbol
        command.op = op = self._operation()
        if not self.flags & LAST:
            command.marks = MID_EVENT
        if op == STATUS or op == CLEAR:
            return
        command.qty = self.size
        if op == HIDDEN_TRADE:
            self._trade(command)
            return
        command.id = self.order_id
        if op == REDUCE or op == CANCEL:
            return
        command.side = self._side()
        command.price = self._price()
        if op == FILL:
            command.marks |= self._trade_marks

    def _operation(self) -> i64:
        action = self.action
        is_priced = self.price != UNDEFINED_PRICE  # a market order may await an auction
        if action == ord("A"):
            return NEW if is_priced else STATUS
        if action == ord("C"):
            return REDUCE
        if action == ord("M"):
            return RESTATE if is_priced else CANCEL
        if action == ord("T"):
            return HIDDEN_TRADE
        if action == ord("F"):
            return FILL if is_priced and self.side != ord("N") else STATUS
        if action == ord("R"):
            return CLEAR
        if action == ord("N"):
            return STATUS
        raise BadRecord(f"action must be A, C, M, R, T, F or N, not {chr(action)!a}")

    def _trade(self, command: Command) -> None:
        """A trade's side is its taker's, and a command's is its maker's."""
        self._trade_marks = SIDELESS if self.side == ord("N") else i64(0)
        command.marks |= self._trade_marks
        command.side = SELL if self._trade_marks else self._side() ^ 1
        command.price = self._price()

    def _side(self) -> i64:
        if self.side != ord("B") and self.side != ord("A"):
            raise BadRecord(f"side must be B or A, not {chr(self.side)!a}")
        return BUY if self.side == ord("B") else SELL

    def _price(self) -> i64:
        if self.price == UNDEFINED_PRICE:
            raise BadRecord("missing price")
        if not -_HIGHEST_PRICE <= self.price <= _HIGHEST_PRICE:
            raise out_of_range("price", self.price, -MAX_PRICE, MAX_PRICE, PRICE_DECIMALS)
        return self.price
