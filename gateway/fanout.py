"""Deals commands out to the shards that own their symbols."""

from collections.abc import Sequence
from typing import final

from librt.strings import BytesWriter
from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.core.commands import Command
from shardmarket.core.messages import Batch, Header, SavedBook, shard_of


@final
class Fanout:
    def __init__(self, shards: int) -> None:
        self._outboxes = [BytesWriter() for _ in range(shards)]
        self._owners = vec[i64]()

    def learn(self, symbol: i64, name: bytes) -> None:
        while len(self._owners) <= symbol:
            self._owners = append(self._owners, 0)
        self._owners[symbol] = shard_of(name, len(self._outboxes))

    def put(self, command: Command) -> None:
        if command.reaches_every_shard():
            for outbox in self._outboxes:
                command.pack(outbox)
        else:
            command.pack(self._outboxes[self._owners[command.symbol]])

    def take(self, header: Header, books: Sequence[SavedBook] = ()) -> list[Batch]:
        batches = []
        for shard, outbox in enumerate(self._outboxes):
            batches.append(
                Batch(
                    header.number,
                    header.first_seq,
                    outbox.getvalue(),
                    header.ticks,
                    header.symbols,
                    header.senders,
                    header.asks,
                    [book for book in books if not book[0] or self._owners[book[0]] == shard],
                    [symbol for symbol in header.depth_of if self._owners[symbol] == shard],
                )
            )
            outbox.truncate(0)
        return batches

    def deal(self, header: Header, commands: bytes, books: Sequence[SavedBook] = ()) -> list[Batch]:
        """Split a batch that was made for one shard, as a journal holds it."""
        for name in header.symbols:
            self.learn(len(self._owners), name)
        if len(self._outboxes) == 1:
            self._outboxes[0].write(commands)
            return self.take(header, books)
        command = Command()
        at: i64 = 0
        while at < len(commands):
            at = command.unpack(commands, at)
            self.put(command)
        return self.take(header, books)
