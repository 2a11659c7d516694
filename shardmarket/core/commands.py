"""A command: what every format's record becomes, and what a shard obeys.

Journals store packed commands, so the codes and the layout here are part of the journal's
format. Changing them needs a new journal version.
"""

from typing import Final, final

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from mypy_extensions import i64

# Operations
NEW: Final[i64] = 0
CANCEL: Final[i64] = 1
MODIFY: Final[i64] = 2  # a price or quantity of 0 stays as it is
REDUCE: Final[i64] = 3
REPLACE: Final[i64] = 4  # a venue gave the order this price and quantity
EXECUTE: Final[i64] = 5  # a venue traded the order
HIDDEN_TRADE: Final[i64] = 6  # a venue traded outside its book
STATUS: Final[i64] = 7  # a venue's message that leaves the book alone
LIST_BOOKS: Final[i64] = 8
PASS: Final[i64] = 9  # reaches no book, but its time counts

BUY: Final[i64] = 0
SELL: Final[i64] = 1

# Time in force
GTC: Final[i64] = 0
IOC: Final[i64] = 1
FOK: Final[i64] = 2

# Self-trade prevention: which order gives way. The values are bits.
ALLOW_SELF_TRADE: Final[i64] = 0
CANCEL_NEWEST: Final[i64] = 1
CANCEL_OLDEST: Final[i64] = 2
CANCEL_BOTH: Final[i64] = 3

MARKET: Final[i64] = 0  # as a price
NO_TIME: Final[i64] = -1
ANONYMOUS: Final[i64] = 0  # the client whose name is empty

COMMAND_BYTES: Final[i64] = 56

SIDE_NAMES: Final = ("buy", "sell")
TIF_NAMES: Final = ("gtc", "ioc", "fok")
STP_NAMES: Final = ("", "cancel_newest", "cancel_oldest", "cancel_both")


@final
class Command:
    """One command, unpacked. Each stage reuses a single instance."""

    def __init__(self) -> None:
        self.index: i64 = 0  # its record's place in the batch
        self.op: i64 = NEW
        self.side: i64 = BUY
        self.tif: i64 = GTC
        self.stp: i64 = ALLOW_SELF_TRADE
        self.post_only: i64 = 0
        self.symbol: i64 = 0
        self.client: i64 = ANONYMOUS
        self.price: i64 = MARKET
        self.qty: i64 = 0
        self.id: i64 = 0
        self.time: i64 = NO_TIME
        self.expires: i64 = NO_TIME
        # These two are not packed: a shard works them out from the batch.
        self.seq: i64 = 0
        self.sender: i64 = 0

    def clear(self) -> None:
        self.op = self.side = self.tif = self.stp = self.post_only = 0
        self.symbol = self.client = self.price = self.qty = self.id = 0
        self.time = self.expires = NO_TIME

    def pack(self, out: BytesWriter) -> None:
        codes = self.op | self.side << 4 | self.tif << 8 | self.stp << 12 | self.post_only << 16
        write_i64_le(out, self.index << 32 | codes)
        write_i64_le(out, self.client << 32 | self.symbol)
        write_i64_le(out, self.price)
        write_i64_le(out, self.qty)
        write_i64_le(out, self.id)
        write_i64_le(out, self.time)
        write_i64_le(out, self.expires)

    def unpack(self, data: bytes, at: i64) -> None:
        codes = read_i64_le(data, at)
        self.index = codes >> 32
        self.op = codes & 15
        self.side = codes >> 4 & 15
        self.tif = codes >> 8 & 15
        self.stp = codes >> 12 & 15
        self.post_only = codes >> 16 & 1
        names = read_i64_le(data, at + 8)
        self.client = names >> 32
        self.symbol = names & 0xFFFFFFFF
        self.price = read_i64_le(data, at + 16)
        self.qty = read_i64_le(data, at + 24)
        self.id = read_i64_le(data, at + 32)
        self.time = read_i64_le(data, at + 40)
        self.expires = read_i64_le(data, at + 48)


def symbol_at(data: bytes, at: i64) -> i64:
    """The symbol of a packed command, without unpacking the rest."""
    return read_i64_le(data, at + 8) & 0xFFFFFFFF


def side_at(data: bytes, at: i64) -> i64:
    return read_i64_le(data, at) >> 4 & 15
