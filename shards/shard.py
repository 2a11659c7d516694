"""The shard stage: a batch in, a reply out."""

from typing import Final, final

from librt.strings import read_i32_le, read_i64_le
from mypy_extensions import i64

from shardmarket.core.commands import ACCOUNT, BUY, LIST_BOOKS, SELL, Command
from shardmarket.core.messages import (
    ALL_DEPTH,
    CHANGED_DEPTH,
    LISTING,
    ROLL,
    SAVE,
    TICK_BYTES,
    Batch,
    Depth,
    Reply,
)
from shardmarket.core.options import ShardOptions
from shardmarket.shards.book.prefetch import AHEAD
from shardmarket.shards.engine import Engine
from shardmarket.shards.saving import restore_book, save_books

_NO_MORE_TICKS: Final[i64] = 1 << 62


@final
class Shard:
    def __init__(self, options: ShardOptions, number: int, shards: int) -> None:
        self._engine: Final = Engine(options, number, shards)
        self._command: Final = Command()
        self._number = number
        self._depth_levels = options.depth_levels
        self._has_ids = options.format.has_ids
        self._positions: list[tuple[int, int, str]] = []
        self._ticks = b""
        self._tick_at: i64 = 0
        self._tick_index: i64 = _NO_MORE_TICKS

    def process(self, batch: Batch) -> Reply:
        engine = self._engine
        for name in batch.symbols:
            engine.add_symbol(name)
        for symbol, saved in batch.books:
            restore_book(engine, symbol, saved)
        engine.touched = set() if batch.asks & CHANGED_DEPTH else None
        self._ticks, self._positions = batch.ticks, []
        self._seek_tick(0)
        commands = self._obey(batch.commands, batch.first_seq, batch.senders)
        self._tick_through(_NO_MORE_TICKS - 1)
        if batch.asks & ROLL:
            engine.roll()
        if batch.asks & LISTING:
            for symbol in engine.symbols.in_order():
                engine.list_book(0, symbol, downward=False)
        shown = engine.symbols.in_order() if batch.asks & ALL_DEPTH else list(engine.touched or ())
        return Reply(
            batch.number,
            self._number,
            commands,
            engine.log.take_events(),
            engine.log.take_fills(),
            [self._depth(symbol) for symbol in [*shown, *batch.depth_of]],
            save_books(engine) if batch.asks & SAVE else (),
            engine.books.expiry.earliest(),
            engine.books.load(),
            self._positions,
            engine.books.client_loads.take() if engine.books.client_loads is not None else (),
        )

    def _obey(self, commands: bytes, first_seq: i64, senders: bytes) -> i64:
        engine = self._engine
        command = self._command
        live = len(senders) > 0
        at: i64 = 0
        count: i64 = 0
        while at < len(commands):
            if count % AHEAD == 0:
                engine.prefetcher.before_commands(commands, at)
            at = command.unpack(commands, at)
            count += 1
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
                for symbol in engine.symbols.in_order():
                    engine.list_book(command.index, symbol, downward=True)
            else:
                engine.apply(command)
                if command.op == ACCOUNT:
                    for symbol, shares in engine.positions.held_by(command.client):
                        self._positions.append((command.index, symbol, str(shares)))
        return count

    def _tick_through(self, index: i64) -> None:
        while self._tick_index <= index:
            self._engine.move_clock(self._tick_index, read_i64_le(self._ticks, self._tick_at + 8))
            self._seek_tick(self._tick_at + TICK_BYTES)

    def _seek_tick(self, at: i64) -> None:
        self._tick_at = at
        self._tick_index = read_i64_le(self._ticks, at) if at < len(self._ticks) else _NO_MORE_TICKS

    def _depth(self, symbol: i64) -> Depth:
        engine, levels = self._engine, self._depth_levels
        bids, asks = (
            engine.books.depth(symbol, BUY, levels),
            engine.books.depth(symbol, SELL, levels),
        )
        price, shares = engine.indicative(symbol)
        return symbol, bids, asks, (engine.instruments.of(symbol).phase, price, str(shares))
