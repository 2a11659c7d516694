"""The fields of a native command, the keywords that they take, and the ops that they go with."""

from typing import Final

from mypy_extensions import i64

from shardmarket.core.commands import OP_NAMES, PHASE_NAMES, SIDE_NAMES, STP_NAMES, TIF_NAMES

# A field is known by its place here. A set of fields is a number, with bit `1 << field`.
FIELD_NAMES: Final = """op side tif stp phase symbol client post_only tracks_total
    id time expires price stop qty peak total after
    tick lot reference band max_qty max_value max_position""".split()
FIELDS: Final = {name: field for field, name in enumerate(FIELD_NAMES)}

# Keywords
OP: Final[i64] = 0
SIDE: Final[i64] = 1
TIF: Final[i64] = 2
STP: Final[i64] = 3
PHASE: Final[i64] = 4
# Names
SYMBOL: Final[i64] = 5
CLIENT: Final[i64] = 6
# Switches
POST_ONLY: Final[i64] = 7
TRACKS_TOTAL: Final[i64] = 8
# An order's numbers
ID: Final[i64] = 9
TIME: Final[i64] = 10
EXPIRES: Final[i64] = 11
PRICE: Final[i64] = 12
STOP: Final[i64] = 13
QTY: Final[i64] = 14
PEAK: Final[i64] = 15
TOTAL: Final[i64] = 16
AFTER: Final[i64] = 17  # this one is for a server's `fills`, and no table has it
# An operator's numbers, in the order of `Definition` and then `Limits`
TICK: Final[i64] = 18
LOT: Final[i64] = 19
REFERENCE: Final[i64] = 20
BAND: Final[i64] = 21
MAX_QTY: Final[i64] = 22
MAX_VALUE: Final[i64] = 23
MAX_POSITION: Final[i64] = 24


def _codes(names: tuple[str, ...]) -> dict[bytes, int]:
    return {name.encode(): code for code, name in enumerate(names) if name}


KEYWORDS: Final[list[dict[bytes, int]]] = [
    {name.encode(): op for op, name in OP_NAMES.items()},
    _codes(SIDE_NAMES),
    _codes(TIF_NAMES),
    _codes(STP_NAMES),
    _codes(PHASE_NAMES),
]

# For each op, the fields that it needs, and those that it may have besides `client` and `time`
_GRAMMAR: Final = {
    "new": ("symbol id side qty", "price tif expires post_only stp stop peak tracks_total"),
    "cancel": ("symbol id", ""),
    "modify": ("symbol id", "price qty post_only total"),
    "cancel_all": ("", "symbol side"),
    "orders": ("", "symbol side"),
    "phase": ("phase", "symbol"),
    "define": ("symbol", "tick lot reference band"),
    "limit": ("client", "symbol max_qty max_value max_position"),
    "block": ("client", ""),
    "unblock": ("client", ""),
    "account": ("", ""),
    "fills": ("", "after"),
}


def needed_by(op: int) -> int:
    return _set_of(f"op {_grammar(op)[0]}")


def allowed_with(op: int) -> int:
    return needed_by(op) | _set_of(f"client time {_grammar(op)[1]}")


def first_name(fields: int) -> str:
    return FIELD_NAMES[(fields & -fields).bit_length() - 1]


def _grammar(op: int) -> tuple[str, str]:
    return _GRAMMAR.get(OP_NAMES.get(op, ""), ("", ""))


def _set_of(names: str) -> int:
    return sum(1 << FIELDS[name] for name in set(names.split()))
