"""An event: what a shard says happened, in the form that the reporter reads."""

from typing import Final, final

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from mypy_extensions import i64

# Kinds. They are bits, so that a set of them is one number.
ACCEPTED: Final = 1 << 0
MODIFIED: Final = 1 << 1
TRADE: Final = 1 << 2  # id, client and side are the taker's; other_* are the maker's
BOOKED: Final = 1 << 3
CANCELED: Final = 1 << 4
EXPIRED: Final = 1 << 5  # time is its expiry and other_id its rank
REJECTED: Final = 1 << 6
LISTED: Final = 1 << 7  # a resting order, on request; time is its rank
QUOTE: Final = 1 << 8  # the best bid or ask changed
SAMPLE: Final = 1 << 9  # the quote after every n-th command of a symbol
LEVEL: Final = 1 << 10  # qty shares now rest at this price
EXTREME: Final = 1 << 11  # an order whose price may matter to a time traveler

NATIVE_EVENTS: Final = ACCEPTED | MODIFIED | TRADE | CANCELED | EXPIRED | REJECTED

# Reasons
REQUESTED: Final = 1
UNFILLED: Final = 2
SELF_TRADE: Final = 3
DUPLICATE_ID: Final = 4
UNKNOWN_ORDER: Final = 5
WOULD_TRADE: Final = 6
LEVEL_FULL: Final = 7
REASON_NAMES: Final = (
    "",
    "requested",
    "unfilled",
    "self_trade",
    "duplicate_id",
    "unknown_order",
    "would_trade",
    "level_full",
)
ORDER_EVENT_NAMES: Final = {
    ACCEPTED: "accepted",
    MODIFIED: "modified",
    TRADE: "trade",
    CANCELED: "canceled",
    EXPIRED: "expired",
    REJECTED: "rejected",
}

# What happens at one command, in order. An event's position is `index * STEPS + step`.
EXPIRY_STEP: Final = 0
REQUOTE_STEP: Final = 1
COMMAND_STEP: Final = 2
STEPS: Final = 4

EVENT_BYTES: Final = 64


@final
class Event:
    """One event, unpacked. Each stage reuses a single instance."""

    def __init__(self) -> None:
        self.position: i64 = 0
        self.kind: i64 = 0
        self.side: i64 = 0
        self.reason: i64 = 0
        self.symbol: i64 = 0
        self.client: i64 = 0
        self.other_client: i64 = 0
        self.owner: i64 = 0  # the live session that placed the resting order, or 0
        self.price: i64 = 0
        self.qty: i64 = 0
        self.id: i64 = 0
        self.other_id: i64 = 0
        self.time: i64 = 0

    @property
    def index(self) -> i64:
        return self.position // STEPS

    @property
    def buyer(self) -> i64:
        return self.other_client if self.side else self.client

    @property
    def seller(self) -> i64:
        return self.client if self.side else self.other_client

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

    def pack(self, out: BytesWriter) -> None:
        write_i64_le(out, self.position << 32 | self.reason << 24 | self.side << 16 | self.kind)
        write_i64_le(out, self.client << 32 | self.symbol)
        write_i64_le(out, self.owner << 32 | self.other_client)
        write_i64_le(out, self.price)
        write_i64_le(out, self.qty)
        write_i64_le(out, self.id)
        write_i64_le(out, self.other_id)
        write_i64_le(out, self.time)

    def unpack(self, data: bytes, at: i64) -> None:
        codes = read_i64_le(data, at)
        self.position = codes >> 32
        self.reason = codes >> 24 & 0xFF
        self.side = codes >> 16 & 0xFF
        self.kind = codes & 0xFFFF
        names = read_i64_le(data, at + 8)
        self.client = names >> 32
        self.symbol = names & 0xFFFFFFFF
        others = read_i64_le(data, at + 16)
        self.owner = others >> 32
        self.other_client = others & 0xFFFFFFFF
        self.price = read_i64_le(data, at + 24)
        self.qty = read_i64_le(data, at + 32)
        self.id = read_i64_le(data, at + 40)
        self.other_id = read_i64_le(data, at + 48)
        self.time = read_i64_le(data, at + 56)


def position_at(data: bytes, at: i64) -> i64:
    """The position of a packed event, without unpacking the rest."""
    return read_i64_le(data, at) >> 32
