"""What the stages send one another. On the wire each is a msgpack array."""

from collections.abc import Sequence
from typing import Any, Final, NamedTuple
from zlib import crc32

# What a batch asks for besides its commands. The values are bits.
CLOSE: Final = 1  # the input has ended
SAVE: Final = 2  # answer with the state, for a snapshot
CHANGED_DEPTH: Final = 4  # answer with the depth of the books that the batch touched
ALL_DEPTH: Final = 8
LISTING: Final = 16  # list every resting order after the last command
ROLL: Final = 32  # begin the next day
EVERY_LOAD: Final = 64  # answer with every client's open orders, and not only those that changed

FIX_SESSION: Final = (1 << 31) - 1  # the sender of every command that comes over FIX
FIX_IDS_FROM: Final = 7 * 10**12  # far from the ids that a client picks at another door
FIX_IDS_TO: Final = 1 << 50
TRADES_IN_A_MESSAGE: Final = 32  # of market data. ZeroMQ counts messages, so each must be small.
TICK_BYTES: Final = 16  # a command's index and the time that the clock moves to before it

Problem = tuple[int, int | str, str]  # a refused record's index, its order id or 0, and the cause
Levels = Sequence[tuple[int, int]]  # price and shares, best first
PhaseState = tuple[int, int, str]  # phase; the indicative price, and its shares ("0" if none)
Depth = tuple[int, Levels, Levels, PhaseState]  # symbol, bids, asks
SavedBook = tuple[int, bytes]  # symbol and its state; that of symbol 0 is for every shard
# Where a page of a client's fills is: the number that was asked after; the numbers before its first
# and of its last; that one's address; and the number of the client's latest.
FillRange = tuple[int, int, int, int, int]
# A session that sent `fills`, its event's number, the answer's first fields, the page, and a notice
FillsAsked = tuple[int, int, dict[str, Any], FillRange, str]


class Batch(NamedTuple):
    """From the gateway to one shard: its share of a run of consecutive records."""

    number: int
    first_seq: int = 0
    commands: bytes = b""
    ticks: bytes = b""
    symbols: Sequence[bytes] = ()  # names that take the next symbol numbers
    senders: bytes = b""  # live only: a 32-bit session number for each record
    asks: int = 0
    books: Sequence[SavedBook] = ()  # to restore first
    depth_of: Sequence[int] = ()  # symbols whose depth is asked for


class Header(NamedTuple):
    """From the gateway to the reporter: what it must know of a batch besides the events."""

    number: int
    first_seq: int = 0
    records: int = 0
    time: int = 0  # at the batch's end
    ticks: bytes = b""
    symbols: Sequence[bytes] = ()
    clients: Sequence[bytes] = ()
    joined: Sequence[int] = ()  # clients that gave their first command
    problems: Sequence[Problem] = ()
    notices: Sequence[tuple[int, str]] = ()  # line and text
    first_line: int = 1
    places: Sequence[int] = ()  # index, line, index, line...: where lines and records part ways
    senders: bytes = b""
    asks: int = 0
    claims: Sequence[tuple[int, int]] = ()  # live only: a client, and a session that spoke as it
    closed: Sequence[int] = ()  # live only: sessions that have ended
    saved: dict[str, Any] | None = None  # live only: the reporter's state, to restore
    dated: int = -1  # the index of the record that shows times to be clock times
    has_keys: bool = False  # live only: the clients are strangers to one another
    abandoned: Sequence[int] = ()  # live only: those of `closed` whose client said no `@bye`
    namers: Sequence[tuple[int, int]] = ()  # live only: a key's client, and its count of `symbols`
    depth_of: Sequence[int] = ()
    fills_of: Sequence[int] = ()  # live only: a client, and a number to find its fills after


class Reply(NamedTuple):
    """From a shard to the reporter. Every shard answers every batch."""

    number: int
    shard: int
    commands: int
    events: bytes
    fills: bytes  # price and quantity of each trade: for the totals. An auction's is negative.
    depths: Sequence[Depth]
    books: Sequence[SavedBook]
    next_expiry: int  # nothing expires before this time; negative if nothing will
    open_orders: int
    positions: Sequence[tuple[int, int, str]] = ()  # an `account`'s index, a symbol, and shares
    load_changes: Sequence[tuple[int, int]] = ()  # a client, and the change in its open orders


class Answer(NamedTuple):
    """From a server's reporter back to its gateway, for every batch."""

    outputs: Sequence[tuple[int, bytes, bytes]]  # a session, and its output
    market_data: Sequence[tuple[bytes, bytes]]  # a symbol and its JSON object
    next_expiry: int
    trades: int
    saved: dict[str, Any]
    report: bytes
    open_orders: int
    fix: bytes  # the packed events that concern FIX_SESSION
    fill_records: bytes
    fills_asked: Sequence[FillsAsked]
    fill_range: FillRange | None  # for the header's `fills_of`
    loads: Sequence[tuple[int, int]]  # a client, and its open orders now


Routed = tuple[Header, list[Batch]]


def shard_of(symbol: bytes, shards: int) -> int:
    """The shard that owns a symbol: the same in every process and on every host."""
    return crc32(symbol) % shards


def line_of(index: int, places: Sequence[int]) -> int:
    """The line of a block's record, from the last place before it where the two counts part."""
    low, high = 0, len(places) // 2
    while low < high:
        middle = (low + high) // 2
        if places[2 * middle] <= index:
            low = middle + 1
        else:
            high = middle
    return places[2 * low - 1] + index - places[2 * low - 2] if low else index
