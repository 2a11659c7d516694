"""A command: what every format's record becomes, and what a shard obeys.

Journals and snapshots store packed commands, so the codes and the layout here are part of their
format. Changing them needs a new stored version.
"""

from typing import Final, final

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from mypy_extensions import i64

# Operations on one order
NEW: Final[i64] = 0
CANCEL: Final[i64] = 1
MODIFY: Final[i64] = 2  # with NO_PRICE or a quantity of 0, that one stays as it is
REDUCE: Final[i64] = 3
# What a venue's feed tells
REPLACE: Final[i64] = 4  # the order has this price and quantity now
EXECUTE: Final[i64] = 5  # the order traded
HIDDEN_TRADE: Final[i64] = 6  # a trade outside the book
STATUS: Final[i64] = 7  # leaves the book alone
RESTATE: Final[i64] = 10  # like REPLACE, but it keeps its place unless it moved or grew
RENEW: Final[i64] = 11  # an order with the id `new_id` takes its place, on the same side
FILL: Final[i64] = 12  # a trade hit the order, and a later message changes the book
CLEAR: Final[i64] = 13  # the symbol's book is empty
# Neither
LIST_BOOKS: Final[i64] = 8
PASS: Final[i64] = 9  # reaches no book, but its time counts
# Operations on many orders, or on the rules. With EVERY_SYMBOL they reach every shard.
CANCEL_ALL: Final[i64] = 20
LIST_ORDERS: Final[i64] = 21
SET_PHASE: Final[i64] = 22  # from here to UNBLOCK they are an operator's
DEFINE: Final[i64] = 23
LIMIT: Final[i64] = 24
BLOCK: Final[i64] = 25
UNBLOCK: Final[i64] = 26
# Questions that only a server can answer
ACCOUNT: Final[i64] = 27
FILLS: Final[i64] = 28  # qty is the number of the last fill that the client has

OP_NAMES: Final[dict[int, str]] = {
    NEW: "new",
    CANCEL: "cancel",
    MODIFY: "modify",
    CANCEL_ALL: "cancel_all",
    LIST_ORDERS: "orders",
    SET_PHASE: "phase",
    DEFINE: "define",
    LIMIT: "limit",
    BLOCK: "block",
    UNBLOCK: "unblock",
    ACCOUNT: "account",
    FILLS: "fills",
}

BUY: Final[i64] = 0
SELL: Final[i64] = 1
BOTH_SIDES: Final[i64] = 2

# Time in force
GTC: Final[i64] = 0
IOC: Final[i64] = 1
FOK: Final[i64] = 2
DAY: Final[i64] = 3

# Self-trade prevention: which order gives way. The values are bits.
ALLOW_SELF_TRADE: Final[i64] = 0
CANCEL_NEWEST: Final[i64] = 1
CANCEL_OLDEST: Final[i64] = 2
CANCEL_BOTH: Final[i64] = 3

# Phases
OPEN: Final[i64] = 0
CALL: Final[i64] = 1
HALTED: Final[i64] = 2
CLOSED: Final[i64] = 3

# Flags
POST_ONLY: Final[i64] = 1 << 0
DATED: Final[i64] = 1 << 1  # its time was given as a clock time
MAY_BE_EXPIRED: Final[i64] = 1 << 2  # a version 1 journal's order, which traded all the same
STATES_TOTAL: Final[i64] = 1 << 3  # qty includes what has filled, as in FIX
OWN_SESSION: Final[i64] = 1 << 4  # a mass cancel spares the orders of other sessions
BOUNDS_PEAKS: Final[i64] = 1 << 5  # a modify may give an iceberg at most `peak` more peaks
_VENUE_FLAGS_SHIFT: Final[i64] = 6  # the eight bits from here are a venue's flags

NO_PRICE: Final[i64] = -(1 << 61)  # below every price; a market order has it
NO_TIME: Final[i64] = -1
ANONYMOUS: Final[i64] = 0  # the client whose name is empty
EVERY_SYMBOL: Final[i64] = 0  # the symbol whose name is empty

SIDE_NAMES: Final = ("buy", "sell")
TIF_NAMES: Final = ("gtc", "ioc", "fok", "day")
STP_NAMES: Final = ("", "cancel_newest", "cancel_oldest", "cancel_both")
PHASE_NAMES: Final = ("open", "call", "halted", "closed")

# A packed command is two words, then two more if its numbers are small or else five. Only one
# with a stop, a peak or a text has a tail.
_WIDE: Final[i64] = 1 << 30
_TAILED: Final[i64] = 1 << 31
_NARROW_BYTES: Final[i64] = 32
_WIDE_BYTES: Final[i64] = 56
_TAIL_BYTES: Final[i64] = 24
_LOW: Final[i64] = 0xFFFFFFFF


@final
class Command:
    """One command, unpacked. Each stage reuses a single instance."""

    def __init__(self) -> None:
        self.index: i64 = 0  # its record's place in the batch
        self.op: i64 = NEW
        self.side: i64 = BUY
        self.tif: i64 = GTC
        self.stp: i64 = ALLOW_SELF_TRADE
        self.flags: i64 = 0
        self.symbol: i64 = 0
        self.client: i64 = ANONYMOUS
        self.price: i64 = NO_PRICE
        self.qty: i64 = 0
        self.id: i64 = 0
        self.time: i64 = NO_TIME
        self.expires: i64 = NO_TIME
        self.stop: i64 = NO_PRICE
        self.peak: i64 = 0
        self.text = b""  # an order's text id, in place of `id`; or an operator's packed terms
        # These two are not packed: a shard works them out from the batch.
        self.seq: i64 = 0
        self.sender: i64 = 0

    def clear(self) -> None:
        self.op = self.side = self.tif = self.stp = self.flags = 0
        self.symbol = self.client = self.qty = self.id = 0
        self.price = NO_PRICE
        self.time = self.expires = NO_TIME
        self._clear_tail()

    @property
    def venue_flags(self) -> i64:
        return self.flags >> _VENUE_FLAGS_SHIFT

    @venue_flags.setter
    def venue_flags(self, venue_flags: i64) -> None:
        self.flags = venue_flags << _VENUE_FLAGS_SHIFT

    @property
    def new_id(self) -> i64:
        """A venue's message has no stop, so this takes its word."""
        return self.stop

    @new_id.setter
    def new_id(self, new_id: i64) -> None:
        self.stop = new_id

    def reaches_every_shard(self) -> bool:
        return self.op == LIST_BOOKS or (self.op >= CANCEL_ALL and self.symbol == EVERY_SYMBOL)

    def shown_id(self) -> int | str:
        return self.text.decode() if len(self.text) and self.op < CANCEL_ALL else int(self.id)

    def pack(self, out: BytesWriter) -> None:
        codes = self.op | self.side << 5 | self.tif << 8 | self.stp << 12 | self.flags << 16
        has_tail = self.stop != NO_PRICE or self.peak != 0 or len(self.text) > 0
        if has_tail or self.id or (self.price | self.qty | self.time | self.expires + 1) >> 31:
            codes |= _WIDE | _TAILED if has_tail else _WIDE
        write_i64_le(out, self.index << 32 | codes)
        write_i64_le(out, self.client << 32 | self.symbol)
        if codes & _WIDE:
            self._pack_wide(out, has_tail)
        else:
            write_i64_le(out, self.price << 32 | self.qty)
            write_i64_le(out, self.expires << 32 | self.time)

    def unpack(self, data: bytes, at: i64) -> i64:
        """Returns where the next command starts."""
        codes = read_i64_le(data, at)
        self.index = codes >> 32
        self.op = codes & 31
        self.side = codes >> 5 & 7
        self.tif = codes >> 8 & 15
        self.stp = codes >> 12 & 15
        self.flags = codes >> 16 & 0x3FFF
        names = read_i64_le(data, at + 8)
        self.client = names >> 32
        self.symbol = names & _LOW
        self._clear_tail()
        if codes & _WIDE:
            return self._unpack_wide(data, at, bool(codes & _TAILED))
        amounts, times = read_i64_le(data, at + 16), read_i64_le(data, at + 24)
        self.price = amounts >> 32
        self.qty = amounts & _LOW
        self.id = 0
        self.time = times & _LOW
        self.expires = times >> 32
        return at + _NARROW_BYTES

    def _pack_wide(self, out: BytesWriter, has_tail: bool) -> None:
        write_i64_le(out, self.price)
        write_i64_le(out, self.qty)
        write_i64_le(out, self.id)
        write_i64_le(out, self.time)
        write_i64_le(out, self.expires)
        if has_tail:
            write_i64_le(out, len(self.text))
            write_i64_le(out, self.stop)
            write_i64_le(out, self.peak)
            out.write(self.text)

    def _unpack_wide(self, data: bytes, at: i64, has_tail: bool) -> i64:
        self.price = read_i64_le(data, at + 16)
        self.qty = read_i64_le(data, at + 24)
        self.id = read_i64_le(data, at + 32)
        self.time = read_i64_le(data, at + 40)
        self.expires = read_i64_le(data, at + 48)
        at += _WIDE_BYTES
        if not has_tail:
            return at
        end = at + _TAIL_BYTES + read_i64_le(data, at)
        self.stop = read_i64_le(data, at + 8)
        self.peak = read_i64_le(data, at + 16)
        self.text = data[at + _TAIL_BYTES : end]
        return end

    def _clear_tail(self) -> None:
        self.stop = NO_PRICE
        self.peak = 0
        if len(self.text):
            self.text = b""


# These read a packed command without unpacking the rest.


def symbol_at(data: bytes, at: i64) -> i64:
    return read_i64_le(data, at + 8) & _LOW


def side_at(data: bytes, at: i64) -> i64:
    return read_i64_le(data, at) >> 5 & 1


def client_at(data: bytes, at: i64) -> i64:
    return read_i64_le(data, at + 8) >> 32


def id_at(data: bytes, at: i64) -> i64:
    return read_i64_le(data, at + 32) if read_i64_le(data, at) & _WIDE else i64(0)


def command_end(data: bytes, at: i64) -> i64:
    codes = read_i64_le(data, at)
    if not codes & _TAILED:
        return at + (_WIDE_BYTES if codes & _WIDE else _NARROW_BYTES)
    return at + _WIDE_BYTES + _TAIL_BYTES + read_i64_le(data, at + _WIDE_BYTES)
