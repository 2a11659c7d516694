"""Brings what stored version 1 holds into today's layouts."""

from typing import Any, Final

import msgpack
from librt.strings import BytesWriter, read_i64_le
from mypy_extensions import i64

from shardmarket.core.commands import MAY_BE_EXPIRED, NO_PRICE, Command
from shardmarket.shards.saving import pack_order

_RECORD_BYTES: Final[i64] = 56  # of a command, and of a saved order


def upgrade_commands(packed: bytes) -> bytes:
    """A price of 0 meant none, and an order that had expired on arrival could trade."""
    out, command = BytesWriter(), Command()
    for at in range(0, i64(len(packed)), _RECORD_BYTES):
        codes, names = read_i64_le(packed, at), read_i64_le(packed, at + 8)
        command.index = codes >> 32
        command.op, command.side = codes & 15, codes >> 4 & 15
        command.tif, command.stp = codes >> 8 & 15, codes >> 12 & 15
        command.flags = codes >> 16 & 1 | MAY_BE_EXPIRED
        command.client, command.symbol = names >> 32, names & 0xFFFFFFFF
        _read_order(packed, at, command)
        command.time, command.expires = read_i64_le(packed, at + 40), read_i64_le(packed, at + 48)
        command.pack(out)
    return out.getvalue()


def upgrade_book(
    saved: bytes, last_price: int | None, positions: list[tuple[int, int]] | None = None
) -> bytes:
    """Version 1 kept only the orders with a book. The caller may know the rest."""
    out, order = BytesWriter(), Command()
    for at in range(0, i64(len(saved)), _RECORD_BYTES):
        codes = read_i64_le(saved, at)
        order.client, order.stp, order.side = codes >> 32, codes >> 8 & 0xFF, codes & 0xFF
        order.sender = read_i64_le(saved, at + 8)
        _read_order(saved, at, order)
        order.expires, order.seq = read_i64_le(saved, at + 40), read_i64_le(saved, at + 48)
        pack_order(out, order, 0, 0)
    state = {
        "orders": out.getvalue(),
        "last": [] if last_price is None else [last_price],
        "positions": [(client, str(shares)) for client, shares in positions or ()],
    }
    return msgpack.packb(state) or b""


def upgrade_books(
    books: list[tuple[int, bytes]], bars: dict[int, list[str]], accounts: list[str]
) -> list[tuple[int, bytes]]:
    """Accounts were not kept by symbol, so they give positions only where one symbol traded."""
    rows = [[int(number) for number in account.split()] for account in accounts]
    held = [(client, row[1] - row[2]) for client, row in enumerate(rows)] if len(bars) == 1 else []
    return [
        (n, upgrade_book(book, int(bars[n][3]), held) if n in bars else upgrade_book(book, None))
        for n, book in books
    ]


def upgrade_market(state: dict[str, Any]) -> dict[str, Any]:
    ledger = state["ledger"]
    bars = {symbol: bar for symbol, bar, _ in ledger["symbols"]}
    books = upgrade_books(list(enumerate(state["books"])), bars, ledger["accounts"])
    return state | {"settings": {"commission_rate": state["commission_rate"]}, "books": books}


def upgrade_snapshot(state: dict[str, Any]) -> dict[str, Any]:
    reporter = state["reporter"]
    bars = {symbol: tape[0] for symbol, tape in enumerate(reporter["market_data"]) if tape}
    books = [(symbol, book) for symbol, book in state["books"]]
    gateway, event_router = _upgrade_sessions(state["gateway"], reporter["postman"][1])
    return {
        "books": upgrade_books(books, bars, reporter["accounts"]),
        "reporter": reporter | {"events": 0},
        "lacks_positions": len(bars) > 1,
        "gateway": gateway,
        "event_router": event_router,
    }


def upgrade_terms(terms: dict[str, Any]) -> dict[str, Any]:
    return {"format": terms["format"], "settings": {"commission_rate": terms["commission_rate"]}}


def _upgrade_sessions(gateway: dict[str, Any], heirs: list[Any]) -> tuple[Any, Any]:
    """Events had no labels, a name had one heir, and none waited for it."""
    sessions: list[Any] = []
    streams: list[Any] = []
    for (number, token, key_name), progress, lines, kept in gateway["sessions"]:
        sessions.append([token, key_name, progress, [number, True, False], []])
        outputs = [[[text, b""], end] for text, end in kept]
        streams.append(
            [number, [[True, progress[1], lines, progress[3], 0, bool(token)], outputs, [], []]]
        )
    numbers = {stream[0] for stream in streams}
    speakers = [[client, [session]] for client, session in heirs if session in numbers]
    added = {"sessions": {"open": sessions, "next": gateway["next_session"]}, "notes": {}}
    return gateway | added, {"streams": streams, "speakers": speakers, "waiting": [0, []]}


def _read_order(packed: bytes, at: i64, order: Command) -> None:
    order.price = read_i64_le(packed, at + 16) or NO_PRICE
    order.qty = read_i64_le(packed, at + 24)
    order.id = read_i64_le(packed, at + 32)
