"""The words that a table's keyword columns may hold."""

import re
from typing import Final, final

from mypy_extensions import i64

from shardmarket.core import commands
from shardmarket.core.int_table import MISSING, IntTable
from shardmarket.errors import BadRecord, quoted
from shardmarket.gateway.field_table import (
    FIELD_NAMES,
    KEYWORDS,
    OP,
    POST_ONLY,
    SIDE,
    STP,
    TIF,
    TRACKS_TOTAL,
)
from shardmarket.gateway.table.cell import EMPTY, TYPE, Cell

NO_WORD: Final[i64] = 99

# What an op or type cell may say besides an op
LIMIT_ORDER: Final[i64] = 40
MARKET_ORDER: Final[i64] = 41
STOP_ORDER: Final[i64] = 42
STOP_LIMIT_ORDER: Final[i64] = 43
ICEBERG_ORDER: Final[i64] = 44
FLEETING: Final[i64] = 50  # plus the time in force
SIDED: Final[i64] = 60  # plus the side

_BUYING: Final = "buy b bid bot bought buytoopen buytoclose buytocover"
_SELLING: Final = "sell ask offer sld sold selltoopen selltoclose sellshort shortsell"
_INTENTS: Final[dict[int, str]] = {
    commands.NEW: "add submit place insert create neworder",
    commands.CANCEL: "cancel delete remove cxl cancelorder",
    commands.MODIFY: "modify amend replace update modifyorder",
    LIMIT_ORDER: "limit lmt limitorder",
    MARKET_ORDER: "market mkt marketorder",
    STOP_ORDER: "stop stp stopmarket stoploss",
    STOP_LIMIT_ORDER: "stoplimit stplmt",
    ICEBERG_ORDER: "iceberg",
    FLEETING + commands.IOC: "ioc",
    FLEETING + commands.FOK: "fok",
    SIDED + commands.BUY: _BUYING,
    SIDED + commands.SELL: _SELLING,
}
_SWITCH: Final = {1: "true yes y t 1", 0: "false no n f 0"}
_OTHER_WORDS: Final[dict[int, dict[int, str]]] = {
    SIDE: {commands.BUY: f"{_BUYING} 1 +1", commands.SELL: f"{_SELLING} s -1 2"},
    TIF: {
        commands.GTC: "goodtillcancel goodtillcanceled goodtillcancelled",
        commands.IOC: "immediateorcancel",
        commands.FOK: "fillorkill",
    },
    STP: {commands.ALLOW_SELF_TRADE: "allow"},
    POST_ONLY: _SWITCH,
    TRACKS_TOTAL: _SWITCH,
}
_EXPECTED: Final[dict[int, str]] = {
    TYPE: "limit, market, stop, stop_limit, cancel or modify",
    SIDE: "buy or sell",
    POST_ONLY: "true or false",
    TRACKS_TOTAL: "true or false",
}


@final
class Words:
    """Reads one column's keywords as codes."""

    def __init__(self, field: i64) -> None:
        self._field: Final = field
        self._known: Final = _vocabulary(field)
        self._short: Final = IntTable(sparse=True)
        self._long: Final[dict[bytes, int]] = {}

    def code(self, cell: Cell) -> i64:
        """NO_WORD for an empty cell."""
        if cell.kind == EMPTY:
            return NO_WORD
        letters = cell.letters()
        code: i64 = self._short.get(letters) if letters else self._long.get(cell.text(), MISSING)
        if code == MISSING:
            code = NO_WORD if cell.is_missing() else self._look_up(cell.text())
            if letters:
                self._short.add(letters, code)
            elif len(self._long) < 1000:
                self._long[cell.text()] = code
        return code

    def _look_up(self, text: bytes) -> i64:
        word = _plain(text.decode("utf-8", "replace"))
        if word in self._known:
            return self._known[word]
        field = int(self._field)
        if field == SIDE and word == "0":
            raise BadRecord("side 0 is ambiguous: some write it for buy and some for sell")
        name = "type" if field == TYPE else FIELD_NAMES[field]
        expected = _EXPECTED.get(field) or "one of " + b", ".join(KEYWORDS[field]).decode()
        raise BadRecord(f"{name} must be {expected}, not {quoted(text)}")


def _plain(word: str) -> str:
    return re.sub(r"(?<=[a-z])[ _-](?=[a-z])|(?<=\d)[.,]0+$", "", word.lower().replace("−", "-"))


def _vocabulary(field: i64) -> dict[str, int]:
    is_intent = field == OP or field == TYPE
    own = KEYWORDS[0] if is_intent else KEYWORDS[field] if field < len(KEYWORDS) else {}
    others = _INTENTS if is_intent else _OTHER_WORDS.get(field, {})
    known = {word: code for code, words in others.items() for word in words.split()}
    known |= {_plain(word.decode()): code for word, code in own.items()}
    if field == TYPE:
        known |= {"limit": LIMIT_ORDER, "l": LIMIT_ORDER, "m": MARKET_ORDER}
    elif field == OP:
        known["s"] = SIDED + commands.SELL
    return known
