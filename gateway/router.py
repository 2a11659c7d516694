"""Makes a numbered block into batches: keeps the clock, renumbers names, routes by symbol."""

from collections.abc import Sequence
from typing import Final, final

from librt.strings import BytesWriter, write_i64_le
from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.core.commands import CANCEL_ALL, DATED, NO_TIME, PASS, Command
from shardmarket.core.decimals import to_text
from shardmarket.core.messages import Header, Problem, Routed
from shardmarket.core.options import GatewayOptions
from shardmarket.core.spans import date_text
from shardmarket.errors import BadRecord
from shardmarket.gateway.fanout import Fanout
from shardmarket.gateway.names import too_many
from shardmarket.gateway.readers.reader import Block, CommandSink, OrderedCheck, Reader
from shardmarket.gateway.sequencer import Ticket


@final
class Router(CommandSink):
    """Serves one reader, whose own numbers for names it turns into everyone's."""

    def __init__(self, options: GatewayOptions, shards: int, check: OrderedCheck | None) -> None:
        self.time: i64 = 0
        self._check = check
        self._fanout: Final = Fanout(shards)
        self._command: Final = Command()
        self._symbols = vec[i64]()
        self._clients = vec[i64]()
        self._has_joined = vec[bool]()
        self._joined: list[int] = []
        self._ticks: Final = BytesWriter()
        self._owes_tick = True
        self._dated: i64 = -1
        self._reader: Reader | None = None
        self._first_seq: i64 = 0
        self._problems: list[Problem] = []
        self._has_clock = options.format.has_clock
        self._time_decimals = options.format.time_decimals
        self._counts_nanoseconds = options.format.time_unit_ns == 1
        self._every_tick = options.sends_every_tick
        self._always_places = options.format.ids_per_side  # a shard may find the record bad
        self._max_symbols: i64 = options.limits.max_symbols
        self._max_clients: i64 = options.limits.max_clients

    def follow(self, reader: Reader) -> None:
        """Route this reader's commands as it reads them, which spares packing them twice.

        It must be the only reader, so that its numbers for names are everyone's.
        """
        self._reader = reader
        reader.sink = self

    def resume(self, records: int, time: int) -> None:
        """Go on from where an earlier run stopped."""
        self._first_seq, self.time = records, time

    def last_problem(self) -> str:
        return self._problems[-1][2]

    def route(self, block: Block, ticket: Ticket, asks: int = 0, senders: bytes = b"") -> Routed:
        if self._reader is None:
            self._learn(block.symbols, ticket.symbol_numbers, ticket.client_numbers)
        self._first_seq = ticket.first_seq
        commands = block.commands
        at: i64 = 0
        while at < len(commands):
            at = self._command.unpack(commands, at)
            self.put(self._command)
        problems = sorted([*block.problems, *self._problems])
        if self._has_clock and not self._every_tick:
            self._tick(block.records)  # for the shards that had no late command
        header = Header(
            ticket.number,
            ticket.first_seq,
            block.records,
            self.time,
            self._ticks.getvalue(),
            ticket.symbols,
            ticket.clients,
            self._joined,
            problems,
            block.notices,
            ticket.first_line,
            block.places if problems or self._always_places else (),
            senders,
            asks,
            dated=self._dated,
        )
        self._ticks.truncate(0)
        self._dated = -1
        self._joined, self._problems = [], []
        self._first_seq += block.records
        self._owes_tick = True  # the next batch may follow one that another router made
        return header, self._fanout.take(header)

    def put(self, command: Command) -> bool:
        command.seq = self._first_seq + command.index
        try:
            if self._check is not None:
                self._check.admit(command)
            if self._reader is None:
                self._check_counts(command)
            self._keep_time(command)
        except BadRecord as fault:
            self._problems.append((command.index, command.shown_id(), str(fault)))
            return False
        if command.symbol >= len(self._symbols) or command.client >= len(self._clients):
            self._learn_from_reader()
        if command.op != PASS:
            self._route(command)
        return True

    def _learn_from_reader(self) -> None:
        assert self._reader is not None
        symbols, clients = self._reader.symbols.in_order, self._reader.clients.in_order
        known = int(len(self._symbols))
        numbers = range(known, len(symbols))
        self._learn(symbols[known:], numbers, range(len(self._clients), len(clients)))

    def _learn(
        self, names: Sequence[bytes], symbols: Sequence[int], clients: Sequence[int]
    ) -> None:
        for at, symbol in enumerate(symbols):
            self._symbols = append(self._symbols, symbol)
            self._fanout.learn(symbol, names[at])
        for client in clients:
            self._clients = append(self._clients, client)
            self._has_joined = append(self._has_joined, False)

    def _check_counts(self, command: Command) -> None:
        """A reader enforces these too, but it may have seen only some of the names."""
        if self._symbols[command.symbol] > self._max_symbols:
            raise too_many("symbol", self._max_symbols)
        if self._clients[command.client] > self._max_clients:
            raise too_many("client", self._max_clients)

    def _route(self, command: Command) -> None:
        own_client = command.client
        command.symbol = self._symbols[command.symbol]
        command.client = self._clients[own_client]
        if not self._has_joined[own_client] and command.op < CANCEL_ALL:
            self._has_joined[own_client] = True
            self._joined.append(command.client)
        self._fanout.put(command)

    def _keep_time(self, command: Command) -> None:
        if not self._has_clock:
            if command.time == NO_TIME:
                command.time = command.seq
            return
        if command.time == NO_TIME:
            command.time = self.time
        elif command.time < self.time:
            is_dated = bool(command.flags & DATED) and self._counts_nanoseconds
            raise time_goes_back(self.time, command.time, self._time_decimals, is_dated)
        if command.flags & DATED and not self.time and self._dated < 0:
            self._dated = command.index
        moved = command.time > self.time
        self.time = command.time
        if self._every_tick:
            if moved or self._owes_tick:
                self._tick(command.index)
            self._owes_tick = False

    def _tick(self, index: i64) -> None:
        write_i64_le(self._ticks, index)
        write_i64_le(self._ticks, self.time)


def time_goes_back(before: int, after: int, decimals: int, is_dated: bool = False) -> BadRecord:
    """A dated time is in nanoseconds since 1970."""
    shown = [date_text(time) if is_dated else to_text(time, decimals) for time in (before, after)]
    cure = "; sort the records by time" if is_dated else ""
    return BadRecord(f"time goes backwards, from {shown[0]} to {shown[1]}{cure}")
