"""An event: what a shard says happened, in the form that the reporter reads."""

from typing import Final, final

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from mypy_extensions import i64

# Kinds. They are bits, so that a set of them is one number. Pickled events hold these numbers.
ACCEPTED: Final = 1 << 0
MODIFIED: Final = 1 << 1
TRADE: Final = 1 << 2  # id, client and side are the taker's; other_* are the maker's
BOOKED: Final = 1 << 3
CANCELED: Final = 1 << 4
EXPIRED: Final = 1 << 5  # time is its expiry and other_id its rank
REJECTED: Final = 1 << 6
TRIGGERED: Final = 1 << 7
APPLIED: Final = 1 << 8  # reason is the command's op, and other_id its qty
AUCTION: Final = 1 << 9  # its shares are `auction_qty`
OPEN_ORDER: Final = 1 << 10  # one of a client's, on request; other_id is its stop or NO_PRICE
LISTED: Final = 1 << 11  # a resting order, on request; time is its rank
QUOTE: Final = 1 << 12  # the best bid or ask changed
SAMPLE: Final = 1 << 13  # the quote after every n-th command of a symbol
LEVEL: Final = 1 << 14  # qty shares now rest at this price
EXTREME: Final = 1 << 15  # an order whose price may matter to a time traveler
# The best levels changed. qty is the number of bids, and text has a price and shares for each
# bid and then each ask, best first, as 64-bit little-endian words.
DEPTH: Final = 1 << 16
CORRECTED: Final = 1 << 17  # a venue's file disagreed with the book; reason says how

EVENT_NAMES: Final = {
    ACCEPTED: "accepted",
    MODIFIED: "modified",
    TRADE: "trade",
    CANCELED: "canceled",
    EXPIRED: "expired",
    REJECTED: "rejected",
    TRIGGERED: "triggered",
    APPLIED: "applied",
    AUCTION: "auction",
    OPEN_ORDER: "open",
}
NATIVE_EVENTS: Final = sum(EVENT_NAMES)

# Reasons
REQUESTED: Final[i64] = 1
UNFILLED: Final[i64] = 2
SELF_TRADE: Final[i64] = 3
DUPLICATE_ID: Final[i64] = 4
UNKNOWN_ORDER: Final[i64] = 5
WOULD_TRADE: Final[i64] = 6
LEVEL_FULL: Final[i64] = 7
IS_EXPIRED: Final[i64] = 8
IS_BLOCKED: Final[i64] = 9
IS_HALTED: Final[i64] = 10
IS_CLOSED: Final[i64] = 11
IN_CALL: Final[i64] = 12
OFF_TICK: Final[i64] = 13
OFF_LOT: Final[i64] = 14
PEAK_TOO_SMALL: Final[i64] = 15
OUTSIDE_BAND: Final[i64] = 16
MAX_QTY: Final[i64] = 17
MAX_VALUE: Final[i64] = 18
MAX_POSITION: Final[i64] = 19
NO_TAKER: Final[i64] = 20  # of a venue's trade whose taker's side is unknown
CLEARED: Final[i64] = 21  # a venue emptied the book
TOO_MANY_PEAKS: Final[i64] = 22  # for its key's share of a server
NO_REASON: Final[i64] = 0
REASON_NAMES: Final = [
    "",
    *"""requested unfilled self_trade duplicate_id unknown_order would_trade level_full expired
    blocked halted closed in_call off_tick off_lot peak_too_small outside_band max_qty max_value
    max_position""".split(),
    "",
    "cleared",
    "max_open_orders",
]

# Flags
IN_AUCTION: Final[i64] = 1 << 0
# The order in hand is not the command's own: it is a triggered stop, or in an auction. Then
# `owner` is its session, or in a trade `takers_owner` is.
INDIRECT: Final[i64] = 1 << 1
_TAILED: Final[i64] = 1 << 2

# What happens at one command, in order. An event's position is `index * STEPS + step`.
EXPIRY_STEP: Final = 0
REQUOTE_STEP: Final = 1
APPLIED_STEP: Final = 2
COMMAND_STEP: Final = 3
STEPS: Final = 4

_HEAD_BYTES: Final[i64] = 64
_LOW: Final[i64] = 0xFFFFFFFF


@final
class ShardEvent:
    """One event, unpacked. Each stage reuses a single instance."""

    def __init__(self) -> None:
        self.position: i64 = 0
        self.kind: i64 = 0
        self.side: i64 = 0
        self.reason: i64 = 0
        self.flags: i64 = 0
        self.symbol: i64 = 0
        self.client: i64 = 0
        self.other_client: i64 = 0
        self.owner: i64 = 0  # the live session that placed the resting order, or 0
        self.price: i64 = 0
        self.qty: i64 = 0
        self.id: i64 = 0
        self.other_id: i64 = 0
        self.time: i64 = 0
        # Few events have these, so they are packed only then.
        self.takers_owner: i64 = 0
        self.text = b""  # a text id, in place of `id`
        self.other_text = b""

    @property
    def index(self) -> i64:
        return self.position >> 2

    @property
    def buyer(self) -> i64:
        return self.other_client if self.side else self.client

    @property
    def seller(self) -> i64:
        return self.client if self.side else self.other_client

    @property
    def auction_qty(self) -> int:
        return int(self.id) * 1_000_000_000_000_000_000 + int(self.qty)

    # A QUOTE or SAMPLE keeps its four numbers in the order's fields. An empty side is 0, 0.

    @property
    def bid(self) -> i64:
        return self.price

    @property
    def bid_qty(self) -> i64:
        return self.qty

    @property
    def ask(self) -> i64:
        return self.id

    @property
    def ask_qty(self) -> i64:
        return self.other_id

    def set_quote(self, bid: i64, bid_qty: i64, ask: i64, ask_qty: i64) -> None:
        self.price = bid
        self.qty = bid_qty
        self.id = ask
        self.other_id = ask_qty

    def set_tail(self, text: bytes, other_text: bytes, takers_owner: i64 = 0) -> None:
        self.flags |= _TAILED
        self.text = text
        self.other_text = other_text
        self.takers_owner = takers_owner

    def set_flags(self, flags: i64) -> None:
        """Start the flags afresh, with no tail."""
        if self.flags & _TAILED:
            self.set_tail(b"", b"")
        self.flags = flags

    def pack(self, out: BytesWriter) -> None:
        codes = self.reason << 24 | self.flags << 21 | self.side << 20 | self.kind
        write_i64_le(out, self.position << 32 | codes)
        write_i64_le(out, self.client << 32 | self.symbol)
        write_i64_le(out, self.owner << 32 | self.other_client)
        write_i64_le(out, self.price)
        write_i64_le(out, self.qty)
        write_i64_le(out, self.id)
        write_i64_le(out, self.other_id)
        write_i64_le(out, self.time)
        if self.flags & _TAILED:
            sizes = i64(len(self.other_text)) << 24 | len(self.text)
            write_i64_le(out, self.takers_owner << 32 | sizes)
            out.write(self.text)
            out.write(self.other_text)

    def unpack(self, data: bytes, at: i64) -> i64:
        """Returns where the next event starts."""
        codes = read_i64_le(data, at)
        self.position = codes >> 32
        self.reason = codes >> 24 & 0xFF
        self.set_flags(codes >> 21 & 7)
        self.side = codes >> 20 & 1
        self.kind = codes & 0xFFFFF
        names = read_i64_le(data, at + 8)
        self.client = names >> 32
        self.symbol = names & _LOW
        others = read_i64_le(data, at + 16)
        self.owner = others >> 32
        self.other_client = others & _LOW
        self.price = read_i64_le(data, at + 24)
        self.qty = read_i64_le(data, at + 32)
        self.id = read_i64_le(data, at + 40)
        self.other_id = read_i64_le(data, at + 48)
        self.time = read_i64_le(data, at + 56)
        at += _HEAD_BYTES
        return self._unpack_tail(data, at) if self.flags & _TAILED else at

    def _unpack_tail(self, data: bytes, at: i64) -> i64:
        sizes = read_i64_le(data, at)
        middle = at + 8 + (sizes & 0xFFFFFF)
        end = middle + (sizes >> 24 & 0xFF)
        self.set_tail(data[at + 8 : middle], data[middle:end], sizes >> 32)
        return end


def position_at(data: bytes, at: i64) -> i64:
    """The position of a packed event, without unpacking the rest."""
    return read_i64_le(data, at) >> 32
