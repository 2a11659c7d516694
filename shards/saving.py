"""A shard's state as bytes, symbol by symbol. This layout is part of the stored format.

What holds for every symbol is saved as the book of symbol 0, and restored to every shard.
"""

from typing import Any

import msgpack
from librt.strings import BytesWriter, read_i64_le, write_i64_le
from mypy_extensions import i64

from shardmarket.core.commands import BUY, EVERY_SYMBOL, NO_PRICE, OPEN, SELL, Command
from shardmarket.core.messages import SavedBook
from shardmarket.core.terms import Definition, Limits, pack_terms, unpack_terms
from shardmarket.shards.book.books import Books
from shardmarket.shards.engine import Engine


def save_books(engine: Engine) -> list[SavedBook]:
    positions = engine.positions.by_symbol()
    symbols = [0] * engine.symbols.is_first_shard + engine.symbols.in_order()
    return [(symbol, _save(engine, symbol, positions.get(symbol, []))) for symbol in symbols]


def _save(engine: Engine, symbol: i64, positions: list[tuple[int, int]]) -> bytes:
    """What is as it starts is left out."""
    instrument, limits = engine.instruments.of(symbol), engine.checks.limits.get(symbol, {})
    last, terms = engine.positions.last_price(symbol), instrument.definition()
    state = {
        "orders": _packed_orders(engine.books, symbol),
        "last": [] if last == NO_PRICE else [last],
        "positions": [(client, str(shares)) for client, shares in sorted(positions)],
        "phase": instrument.phase,
        "halted_by_name": instrument.is_halted_by_name,
        "terms": b"" if terms == Definition(1, 1) else pack_terms(terms),
        "limits": [(client, pack_terms(limits[client])) for client in sorted(limits)],
        "blocked": sorted(engine.checks.blocked) if symbol == EVERY_SYMBOL else [],
    }
    return msgpack.packb({key: value for key, value in state.items() if value}) or b""


def restore_book(engine: Engine, symbol: i64, saved: bytes) -> None:
    state: dict[str, Any] = msgpack.unpackb(saved)
    instrument, checks = engine.instruments.of(symbol), engine.checks
    for last in state.get("last", ()):
        engine.positions.set_last_price(symbol, last)
    for client, shares in state.get("positions", ()):
        engine.positions.restore(client, symbol, int(shares))
    instrument.phase = state.get("phase", OPEN)
    instrument.is_halted_by_name = state.get("halted_by_name", False)
    if "terms" in state:
        instrument.define(Definition(*unpack_terms(state["terms"])))
    for client, terms in state.get("limits", ()):
        checks.limits.setdefault(symbol, {})[client] = Limits(*unpack_terms(terms))
    checks.blocked.update(state.get("blocked", ()))
    checks.has_rules |= bool(state.keys() & {"phase", "terms", "limits", "blocked"})
    _restore_orders(engine.books, symbol, state.get("orders", b""))


def pack_order(out: BytesWriter, order: Command, hidden: i64, total: i64) -> None:
    order.pack(out)
    write_i64_le(out, order.seq)
    write_i64_le(out, order.sender)
    write_i64_le(out, hidden)
    write_i64_le(out, total)


def _packed_orders(books: Books, symbol: i64) -> bytes:
    out, order = BytesWriter(), Command()
    for side in (BUY, SELL):
        for slot in books.open_orders(symbol, side):
            books.orders.load(slot, order)
            order.id = i64(0) if len(order.text) else order.id  # a hash, and this process's own
            pack_order(out, order, books.orders.hidden(slot), books.orders.total(slot))
    return out.getvalue()


def _restore_orders(books: Books, symbol: i64, saved: bytes) -> None:
    order = Command()
    at: i64 = 0
    while at < len(saved):
        at = order.unpack(saved, at)
        order.symbol = symbol
        order.seq = order.time = read_i64_le(saved, at)
        order.sender = read_i64_le(saved, at + 8)
        hidden, total = read_i64_le(saved, at + 16), read_i64_le(saved, at + 24)
        at += 32
        books.find(order)  # hashes a text id
        is_waiting = order.stop != NO_PRICE or order.price == NO_PRICE
        slot = books.hold(order) if is_waiting else books.add(order)
        books.orders.set_total(slot, total)
        if order.peak:
            books.set_peak(slot, order.peak)
        if hidden:
            books.show(slot, -hidden)
