"""A book as bytes, for snapshots. This layout is part of their format."""

from typing import Final

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from mypy_extensions import i64

from shardmarket.core.commands import BUY, SELL, Command
from shardmarket.shards.book.books import Books

_ORDER_BYTES: Final[i64] = 56


def save_book(books: Books, symbol: i64) -> bytes:
    orders = books.orders
    out = BytesWriter()
    for side in (BUY, SELL):
        for slot in books.queue(symbol, side):
            write_i64_le(out, orders.client(slot) << 32 | orders.stp(slot) << 8 | side)
            write_i64_le(out, orders.owner(slot))
            write_i64_le(out, orders.price(slot))
            write_i64_le(out, orders.qty(slot))
            write_i64_le(out, orders.id(slot))
            write_i64_le(out, orders.expires(slot))
            write_i64_le(out, orders.rank(slot))
    return out.getvalue()


def restore_book(books: Books, symbol: i64, saved: bytes) -> None:
    order = Command()
    order.symbol = symbol
    for at in range(0, i64(len(saved)), _ORDER_BYTES):
        codes = read_i64_le(saved, at)
        order.client = codes >> 32
        order.stp = codes >> 8 & 0xFF
        order.side = codes & 0xFF
        order.sender = read_i64_le(saved, at + 8)
        order.price = read_i64_le(saved, at + 16)
        order.qty = read_i64_le(saved, at + 24)
        order.id = read_i64_le(saved, at + 32)
        order.expires = read_i64_le(saved, at + 40)
        order.seq = order.time = read_i64_le(saved, at + 48)
        books.add(order)
