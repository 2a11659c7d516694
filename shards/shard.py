"""The shard stage: a batch in, a reply out."""

from collections.abc import Iterable
from typing import Final, final

from librt.strings import read_i32_le, read_i64_le
from mypy_extensions import i64

from shardmarket.core.commands import BUY, COMMAND_BYTES, LIST_BOOKS, SELL, Command
from shardmarket.core.messages import (
    ALL_DEPTH,
    CHANGED_DEPTH,
    LISTING,
    SAVE,
    TICK_BYTES,
    Batch,
    Depth,
    Reply,
    SavedBook,
    shard_of,
)
from shardmarket.core.options import ShardOptions
from shardmarket.shards.book.prefetch import AHEAD
from shardmarket.shards.engine import Engine
from shardmarket.shards.saving import restore_book, save_book

_NO_MORE_TICKS: Final[i64] = 1 << 62


@final
class Shard:
    def __init__(self, options: ShardOptions, number: int, shards: int) -> None:
        self._engine: Final = Engine(options)
        self._command: Final = Command()
        self._number = number
        self._shards = shards
        self._depth_levels = options.depth_levels
        self._has_ids = options.format.has_ids
        self._symbol_count = 0
        self._own_symbols: list[tuple[bytes, int]] = []
        self._ticks = b""
        self._tick_at: i64 = 0
        self._tick_index: i64 = _NO_MORE_TICKS

    def process(self, batch: Batch) -> Reply:
        engine = self._engine
        for name in batch.symbols:
            self._add_symbol(name)
        for symbol, saved in batch.books:
            restore_book(engine.books, symbol, saved)
        engine.touched = set() if batch.asks & CHANGED_DEPTH else None
        self._ticks = batch.ticks
        self._seek_tick(0)
        self._obey(batch.commands, batch.first_seq, batch.senders)
        self._tick_through(_NO_MORE_TICKS - 1)
        if batch.asks & LISTING:
            for symbol in self._symbols():
                engine.list_book(0, symbol, downward=False)
        return Reply(
            batch.number,
            self._number,
            len(batch.commands) // COMMAND_BYTES,
            engine.log.take_events(),
            engine.log.take_fills(),
            self._depths(self._symbols() if batch.asks & ALL_DEPTH else engine.touched or ()),
            self._save() if batch.asks & SAVE else (),
            engine.books.expiry.earliest(),
        )

    def _obey(self, commands: bytes, first_seq: i64, senders: bytes) -> None:
        engine = self._engine
        command = self._command
        live = len(senders) > 0
        for at in range(0, i64(len(commands)), COMMAND_BYTES):
            if at % (AHEAD * COMMAND_BYTES) == 0:
                engine.prefetcher.before_commands(commands, at)
            command.unpack(commands, at)
            command.seq = first_seq + command.index
            if not self._has_ids:
                command.id = command.seq
            if live:
                command.sender = i64(read_i32_le(senders, command.index * 4))
            if command.index >= self._tick_index:
                self._tick_through(command.index)
            # Ticks are sent only if an output shows them; otherwise this keeps the clock.
            engine.move_clock(command.index, command.time)
            if command.op == LIST_BOOKS:
                for symbol in self._symbols():
                    engine.list_book(command.index, symbol, downward=True)
            else:
                engine.apply(command)

    def _tick_through(self, index: i64) -> None:
        while self._tick_index <= index:
            self._engine.move_clock(self._tick_index, read_i64_le(self._ticks, self._tick_at + 8))
            self._seek_tick(self._tick_at + TICK_BYTES)

    def _seek_tick(self, at: i64) -> None:
        self._tick_at = at
        self._tick_index = read_i64_le(self._ticks, at) if at < len(self._ticks) else _NO_MORE_TICKS

    def _add_symbol(self, name: bytes) -> None:
        if name and shard_of(name, self._shards) == self._number:
            self._own_symbols.append((name, self._symbol_count))
        self._symbol_count += 1
        self._engine.add_symbol()

    def _symbols(self) -> list[int]:
        self._own_symbols.sort()
        return [symbol for _, symbol in self._own_symbols]

    def _depths(self, symbols: Iterable[int]) -> list[Depth]:
        books = self._engine.books
        levels = self._depth_levels
        return [
            (symbol, books.depth(symbol, BUY, levels), books.depth(symbol, SELL, levels))
            for symbol in symbols
        ]

    def _save(self) -> list[SavedBook]:
        return [(symbol, save_book(self._engine.books, symbol)) for symbol in self._symbols()]
