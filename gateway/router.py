"""Makes a numbered block into batches: keeps the clock, renumbers names, routes by symbol."""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_le
from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.commands import COMMAND_BYTES, NO_TIME, PASS, Command
from shardmarket.decimals import to_text
from shardmarket.errors import BadRecord
from shardmarket.gateway.fanout import Fanout
from shardmarket.gateway.names import too_many
from shardmarket.gateway.reader import Block, Gate
from shardmarket.gateway.sequencer import Ticket
from shardmarket.job import Job
from shardmarket.messages import Header, Problem, Routed


@final
class Router:
    """Serves one reader, whose own numbers for names it turns into everyone's."""

    def __init__(self, job: Job, shards: int, gate: Gate | None) -> None:
        self.time: i64 = 0
        self._gate = gate
        self._fanout: Final = Fanout(shards)
        self._command: Final = Command()
        self._symbols = vec[i64]()
        self._clients = vec[i64]()
        self._has_joined = vec[bool]()
        self._joined: list[int] = []
        self._ticks: Final = BytesWriter()
        self._owes_tick = False
        self._has_clock = job.format.has_clock
        self._time_decimals = job.format.time_decimals
        self._every_tick = job.needs_every_tick()
        self._always_places = job.format.ids_per_side  # a shard may find the record bad
        self._max_symbols: i64 = job.settings.max_symbols
        self._max_clients: i64 = job.settings.max_clients

    def route(self, block: Block, ticket: Ticket, asks: int = 0, senders: bytes = b"") -> Routed:
        self._learn_names(block, ticket)
        problems = self._route_commands(block.commands, ticket.first_seq)
        problems = sorted([*block.problems, *problems])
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
        )
        self._ticks.truncate(0)
        self._joined = []
        return header, self._fanout.take(header)

    def _learn_names(self, block: Block, ticket: Ticket) -> None:
        for name, symbol in zip(block.symbols, ticket.symbol_numbers):  # noqa: B905 (mypyc)
            self._symbols = append(self._symbols, symbol)
            self._fanout.learn(symbol, name)
        for client in ticket.client_numbers:
            self._clients = append(self._clients, client)
            self._has_joined = append(self._has_joined, False)

    def _route_commands(self, commands: bytes, first_seq: i64) -> list[Problem]:
        problems: list[Problem] = []
        command = self._command
        self._owes_tick = True  # the batch before, perhaps another router's, may have left one
        for at in range(0, i64(len(commands)), COMMAND_BYTES):
            command.unpack(commands, at)
            command.seq = first_seq + command.index
            try:
                self._route(command)
            except BadRecord as fault:
                problems.append((command.index, command.id, str(fault)))
        return problems

    def _route(self, command: Command) -> None:
        if self._gate is not None:
            self._gate.admit(command)
        own_client = command.client
        command.symbol = self._symbols[command.symbol]
        command.client = self._clients[own_client]
        # A reader enforces these too, but it may have seen only some of the names.
        if command.symbol > self._max_symbols:
            raise too_many("symbol", self._max_symbols)
        if command.client > self._max_clients:
            raise too_many("client", self._max_clients)
        self._keep_time(command)
        if command.op == PASS:
            return
        if not self._has_joined[own_client]:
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
            raise time_goes_back(self.time, command.time, self._time_decimals)
        moved = command.time > self.time
        self.time = command.time
        if self._every_tick:
            if moved or self._owes_tick:
                self._tick(command.index)
            # An order that is due on arrival leaves before the next command.
            self._owes_tick = NO_TIME < command.expires <= command.time

    def _tick(self, index: i64) -> None:
        write_i64_le(self._ticks, index)
        write_i64_le(self._ticks, self.time)


def time_goes_back(before: int, after: int, decimals: int) -> BadRecord:
    return BadRecord(
        f"time goes backwards, from {to_text(before, decimals)} to {to_text(after, decimals)}"
    )
