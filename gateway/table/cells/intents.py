"""What the words in a row say about its order, as a set of bits.

People put `buy`, `market` or `ioc` under many headings, and join them in one cell. So each cell
gives the bits of its words, and the row's intent is all of them together.
"""

import re
from typing import Final

from mypy_extensions import i64

from shardmarket.core.commands import ACCOUNT, CANCEL, DAY, FOK, GTC, IOC, MODIFY, NEW, OP_NAMES
from shardmarket.errors import BadRecord

ANY_OP: Final[i64] = (1 << 32) - 1  # an op's bit is `1 << op`
BUYS: Final[i64] = 1 << 32
SELLS: Final[i64] = 1 << 33
AT_LIMIT: Final[i64] = 1 << 34
AT_MARKET: Final[i64] = 1 << 35
ON_STOP: Final[i64] = 1 << 36
ICEBERG: Final[i64] = 1 << 37
POSTS: Final[i64] = 1 << 38
TILL_DATE: Final[i64] = 1 << 39
FIRST_TIF: Final[i64] = 40  # a time in force's bit is `1 << FIRST_TIF + tif`
MAY_SET_LIMITS: Final[i64] = 1 << 44  # the op `limit`, which with no side is an operator's
UNKNOWN_SIDE: Final[i64] = 1 << 45  # these two are faults only where the op needs the cell
UNKNOWN_WORD: Final[i64] = 1 << 46
# The op M may be market, and D is FIX's new order, until an A shows which letters a table uses.
ADD_LETTER: Final[i64] = 1 << 47
DOUBTFUL_LETTER: Final[i64] = 1 << 48

ANY_SIDE: Final[i64] = BUYS | SELLS
ANY_TIF: Final[i64] = 15 << FIRST_TIF
_RIVALS: Final[dict[str, int]] = {
    "op": ANY_OP,
    "side": ANY_SIDE,
    "type": AT_LIMIT | AT_MARKET,
    "tif": ANY_TIF,
}

_SIDES: Final[dict[int, str]] = {
    BUYS: "buy bid bot bought long cover buytoopen buytoclose buytocover openlong closeshort",
    SELLS: "sell ask offer sld sold short selltoopen selltoclose openshort closelong",
}
_TIFS: Final[dict[int, str]] = {
    1 << FIRST_TIF + GTC: "gtc goodtillcancel goodtillcanceled goodtillcancelled",
    1 << FIRST_TIF + IOC: "ioc immediateorcancel fak fillandkill",
    1 << FIRST_TIF + FOK: "fok fillorkill",
    1 << FIRST_TIF + DAY: "day gfd goodforday",
    TILL_DATE: "gtd gtt goodtilldate goodtilltime",
    POSTS: "postonly maker gtx",
}
_TYPES: Final[dict[int, str]] = {
    1 << NEW: "new add submit place insert create created",
    1 << CANCEL: "cancel delete del remove cxl",
    1 << MODIFY: "modify mod amend replace update change cancelreplace",
    AT_LIMIT: "limit lmt",
    AT_MARKET: "market mkt",
    ON_STOP: "stop stp stoploss",
    ICEBERG: "iceberg",
}
_FILLERS: Final = (
    "order type side action tif timeinforce request ordersingle"  # as in `OrderType.LIMIT`
)
_LONGEST_PHRASE: Final = 60


def _by_word(*tables: dict[int, str]) -> dict[str, int]:
    return {word: bits for each in tables for bits, words in each.items() for word in words.split()}


_OPS: Final = {
    1 << op: name.replace("_", "")
    for op, name in OP_NAMES.items()
    if name != "limit" and op < ACCOUNT
}
_ANY_WORD: Final = _by_word(_OPS, _SIDES, _TIFS, _TYPES)
# For each kind of column, the words that may be joined, and those that stand only alone
_JOINED: Final[dict[str, dict[str, int]]] = {
    "op": _ANY_WORD,
    "type": _ANY_WORD,
    "side": _by_word(_SIDES),
    "tif": _by_word(_TIFS),
}
_CANCEL_LETTERS: Final[dict[int, str]] = {1 << CANCEL: "c x", BUYS: "b", AT_LIMIT: "l"}
_ALONE: Final[dict[str, dict[str, int]]] = {
    "op": _by_word(
        _CANCEL_LETTERS,
        {1 << NEW | ADD_LETTER: "a n", SELLS: "s", AT_LIMIT | MAY_SET_LIMITS: "limit"},
        {1 << MODIFY | DOUBTFUL_LETTER: "m", 1 << CANCEL | DOUBTFUL_LETTER: "d"},
    ),
    "type": _by_word(_CANCEL_LETTERS, {AT_MARKET: "m mo", AT_LIMIT: "lo"}),
    "side": _by_word({BUYS: "b bto btc 1 +1", SELLS: "s sto stc ss -1 2"}),
    "price": _by_word({AT_MARKET: "market mkt"}),
    "duration": _by_word(_TIFS, {0: "inf infinity never forever"}),
    "expires": _by_word(_TIFS, {0: "inf infinity never"}),
}
# What a column of true and false says with each
SWITCHES: Final[dict[str, tuple[int, int]]] = {
    "is_buy": (BUYS, SELLS),
    "is_sell": (SELLS, BUYS),
    "is_market": (AT_MARKET, AT_LIMIT),
    "is_limit": (AT_LIMIT, AT_MARKET),
    "is_ioc": (1 << FIRST_TIF + IOC, 0),
    "is_fok": (1 << FIRST_TIF + FOK, 0),
    "is_cancel": (1 << CANCEL, 0),
    "post_only": (POSTS, 0),
}
TRUTHS: Final = _by_word({1: "true yes y t 1", 0: "false no n f 0"})


def intent_of(column: str, word: str) -> int | None:
    """None if a cell of this column can't hold the word, which has no case or punctuation."""
    if column in SWITCHES:
        return SWITCHES[column][1 - TRUTHS[word]] if word in TRUTHS else None
    if word in _ALONE.get(column, {}):
        return _ALONE[column][word]
    known = _JOINED.get(column)
    if not known or len(word) > _LONGEST_PHRASE:
        return None
    word = word.replace("goodtil", "goodtill").replace("tilll", "till")
    parts = re.findall("|".join(sorted([*known, *_FILLERS.split()], key=len, reverse=True)), word)
    intent = 0
    for part in parts:
        intent |= known.get(part, 0)
    return intent if intent and "".join(parts) == word and not _in_dispute(intent) else None


def has_rivals(bits: i64) -> bool:
    return bits & bits - 1 != 0


def dispute(intent: i64) -> BadRecord:
    return BadRecord(f"the {_in_dispute(intent)} disagrees with another cell of the row")


def _in_dispute(intent: i64) -> str:
    return next((name for name, rivals in _RIVALS.items() if has_rivals(intent & rivals)), "")
