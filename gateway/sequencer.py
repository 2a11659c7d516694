"""Numbers blocks, their records and their names, in input order. O(1) a block, plus new names."""

from collections.abc import Sequence
from typing import NamedTuple

from shardmarket.gateway.readers.reader import Block


class Ticket(NamedTuple):
    """A block's place in the whole input."""

    number: int
    first_seq: int
    first_line: int
    time: int  # the latest of the blocks before it
    symbol_numbers: Sequence[int]  # for the names that were new to its reader
    client_numbers: Sequence[int]
    symbols: Sequence[bytes]  # the names that are new to everyone
    clients: Sequence[bytes]


class Sequencer:
    def __init__(self, first_line: int = 1, batches: int = 0, records: int = 0) -> None:
        self.batches = batches
        self.records = records
        self.symbols: dict[bytes, int] = {}
        self.clients: dict[bytes, int] = {}
        self._line = first_line
        self.time = 0

    def issue(self, block: Block) -> Ticket:
        symbol_numbers, symbols = _number(block.symbols, self.symbols)
        client_numbers, clients = _number(block.clients, self.clients)
        place = self.batches, self.records, self._line, self.time
        self.batches += 1
        self.records += block.records
        self._line += block.lines
        self.time = max(self.time, block.latest_time)
        return Ticket(*place, symbol_numbers, client_numbers, symbols, clients)


def _number(names: Sequence[bytes], known: dict[bytes, int]) -> tuple[list[int], list[bytes]]:
    fresh = [name for name in names if name not in known]
    return [known.setdefault(name, len(known)) for name in names], fresh
