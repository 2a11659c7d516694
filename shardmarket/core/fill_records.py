"""A trade as a data folder keeps it for `fills`. This layout is part of the stored format.

Each party's fill points to that client's fill before, so one client's can be read without others'.
"""

from typing import Final, NamedTuple
from zlib import crc32

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from mypy_extensions import i64

from shardmarket.core.events import IN_AUCTION, ShardEvent

NO_FILL: Final[i64] = 0  # the address before a client's first
LONGEST_TRADE: Final = 80 + 2 * 255

_WORDS: Final[i64] = 10
_HEAD_BYTES: Final[i64] = 80
_CHECK_MASK: Final[i64] = (1 << 61) - 1


class Fill(NamedTuple):
    """One party's side of a trade."""

    seq: int
    time: int
    symbol: int
    id: int | str
    side: int
    price: int
    qty: int
    is_maker: bool
    in_auction: bool
    previous: int  # the address of the same client's fill before


def address_of(offset: i64, is_maker: bool) -> i64:
    """Of a party's fill in the trade that starts so many bytes into all that are kept."""
    return 2 * offset + (2 if is_maker else 1)


def offset_of(address: i64) -> i64:
    return (address - 1) >> 1


def pack_trade(
    out: BytesWriter, trade: ShardEvent, seq: i64, takers_previous: i64, makers_previous: i64
) -> None:
    text, other_text = trade.text, trade.other_text
    codes = trade.side | (trade.flags & IN_AUCTION) << 1 | len(text) << 8 | len(other_text) << 16
    check = i64(crc32(text + other_text) + 1) if codes >> 8 else i64(1)
    check = _put(out, check, trade.symbol << 32 | codes)
    check = _put(out, check, seq)
    check = _put(out, check, trade.time)
    check = _put(out, check, trade.price)
    check = _put(out, check, trade.qty)
    check = _put(out, check, trade.id)
    check = _put(out, check, trade.other_id)
    check = _put(out, check, takers_previous)
    write_i64_le(out, _put(out, check, makers_previous))
    if codes >> 8:
        out.write(text + other_text)


def size_of(head: bytes) -> i64:
    """Of the trade that starts with these bytes; 0 if it is cut short or damaged."""
    if len(head) < _HEAD_BYTES:
        return 0
    codes = read_i64_le(head, 0)
    size = _HEAD_BYTES + (codes >> 8 & 0xFF) + (codes >> 16 & 0xFF)
    check = i64(crc32(head[_HEAD_BYTES:size]) + 1)
    for word in range(_WORDS - 1):
        check = _mixed(check, read_i64_le(head, 8 * word))
    return size if size <= len(head) and check == read_i64_le(head, _HEAD_BYTES - 8) else i64(0)


def unpack_fill(trade: bytes, address: i64) -> Fill:
    """The trade must be sound."""
    codes, role = read_i64_le(trade, 0), (address - 1) & 1
    middle = _HEAD_BYTES + (codes >> 8 & 0xFF)
    text = trade[middle : middle + (codes >> 16 & 0xFF)] if role else trade[_HEAD_BYTES:middle]
    return Fill(
        read_i64_le(trade, 8),
        read_i64_le(trade, 16),
        codes >> 32,
        text.decode() if text else int(read_i64_le(trade, 40 + 8 * role)),
        codes & 1 ^ role,
        read_i64_le(trade, 24),
        read_i64_le(trade, 32),
        bool(role),
        bool(codes & 2),
        read_i64_le(trade, 56 + 8 * role),
    )


def _put(out: BytesWriter, check: i64, word: i64) -> i64:
    write_i64_le(out, word)
    return _mixed(check, word)


def _mixed(check: i64, word: i64) -> i64:
    """A CRC would cost a call for each trade. The mask makes compiled and interpreted agree."""
    return (check ^ word ^ word >> 32) * 0x2545F4914F6CDD1D & _CHECK_MASK
