"""What all readers share. A reader turns bytes into commands, and numbers nothing globally."""

from collections.abc import Sequence
from typing import Final, NamedTuple

from librt.strings import BytesWriter
from mypy_extensions import i64

from shardmarket.core.commands import Command
from shardmarket.core.messages import Problem
from shardmarket.core.options import GatewayOptions
from shardmarket.errors import BadRecord
from shardmarket.gateway.input.untidy_lines import may_hide_empty_cell, readings
from shardmarket.gateway.names import Names
from shardmarket.gateway.readers.scanner import NEWLINE, TIDIED, Scanner

_SLOW_LINE_EFFORT: Final[i64] = 50  # one that is untidy or refused takes as long as so many events
_MIXED_BLANKS: Final = (
    "spaces and tabs are read alike here; if tabs alone part the cells, then one is empty, "
    "and the others have moved"
)


class Block(NamedTuple):
    """A parsed block. Its names have the reader's own numbers, and its lines count from 0."""

    records: int
    lines: int
    latest_time: int
    symbols: Sequence[bytes]  # new to this reader
    clients: Sequence[bytes]
    commands: bytes = b""
    problems: Sequence[Problem] = ()
    notices: Sequence[tuple[int, str]] = ()
    places: Sequence[int] = ()

    def summary(self) -> "Block":
        """All that the sequencer needs."""
        return Block(self.records, self.lines, self.latest_time, self.symbols, self.clients)


class OrderedCheck:
    """A check that needs the commands in order. With one, blocks are not parsed side by side."""

    def admit(self, command: Command) -> None:
        """Complete the command, or raise BadRecord."""
        raise NotImplementedError

    def save(self) -> bytes:
        return b""

    def restore(self, saved: bytes) -> None:
        """Take up the state that `save` gave."""

    def replay(self, commands: bytes) -> None:
        """Take note of packed commands that were admitted, here or before a restart."""


class CommandSink:
    """Takes each command as it is read, in place of the block."""

    def put(self, command: Command) -> bool:
        """False if it is refused."""
        raise NotImplementedError


class Reader:
    def __init__(self, options: GatewayOptions) -> None:
        limits = options.limits
        self.symbols: Final = Names("symbol", limits.max_name_bytes, limits.max_symbols)
        self.clients: Final = Names("client", limits.max_name_bytes, limits.max_clients)
        self.command: Final = Command()
        self.check: OrderedCheck | None = None
        self.sink: CommandSink | None = None
        self.line: i64 = 0
        self.records: i64 = 0
        self.max_line_bytes: i64 = limits.max_line_bytes
        self.gave_up = False  # a bad record will end the run, so the rest needs no reading
        # A server bounds a batch's work: reading lines stops once `effort` is down to the least.
        self.effort: i64 = 1 << 62
        self.least_effort: i64 = 0
        self.bytes_read: i64 = 0  # by the last `read`
        self._stops_at_errors = options.stops_at_errors
        self._commands: Final = BytesWriter()
        self._latest_time: i64 = 0
        self._problems: list[Problem] = []
        self._notices: list[tuple[int, str]] = []
        self._places: list[int] = []
        self._next_line: i64 = 0

    def read(self, data: bytes) -> None:
        """Add the records of whole lines to the block under way."""
        raise NotImplementedError

    def finish(self) -> None:
        """The input has ended: refuse a record that is still open."""

    def accept(self, line: i64) -> bool:
        """Add `self.command` as the record that starts on this line. False if it is refused."""
        command = self.command
        command.index = self._count_record(line)
        if self.sink is None:
            command.pack(self._commands)
            self._latest_time = max(self._latest_time, command.time)
        elif not self.sink.put(command):
            self.forget_names()
            self.effort -= _SLOW_LINE_EFFORT
            return False
        if self.symbols.has_pending or self.clients.has_pending:
            self.symbols.keep_pending()
            self.clients.keep_pending()
        return True

    def forget_names(self) -> None:
        """Those that only the record under way has used."""
        self.symbols.forget_pending()
        self.clients.forget_pending()

    def refuse(self, line: i64, cause: str) -> None:
        self._problems.append((self._count_record(line), self.command.shown_id(), cause))
        self.forget_names()
        self.gave_up = self._stops_at_errors

    def notice(self, line: i64, text: str) -> None:
        self._notices.append((line, text))

    def take(self) -> Block:
        block = Block(
            self.records,
            self.line,
            self._latest_time,
            self.symbols.take_fresh(),
            self.clients.take_fresh(),
            self._commands.getvalue(),
            self._problems,
            self._notices,
            self._places,
        )
        self._commands.truncate(0)
        self._problems, self._notices, self._places = [], [], []
        self.records = self.line = self._next_line = 0
        return block

    def too_long(self) -> str:
        return f"line is longer than {self.max_line_bytes:,} bytes (max_line_bytes)"

    def _count_record(self, line: i64) -> i64:
        if line != self._next_line:
            self._places.append(self.records)
            self._places.append(line)
        self._next_line = line + 1
        self.records += 1
        return self.records - 1


class LineReader(Reader):
    """A record a line. A line that fails as it stands is tidied and given to `parse` again."""

    def __init__(self, options: GatewayOptions, separator: i64) -> None:
        super().__init__(options)
        self._separator = separator
        self._has_told_of_tabs = False

    def parse(self, line: Scanner, command: Command) -> None:
        """Fill in the cleared command from one line, or raise BadRecord."""
        raise NotImplementedError

    def tidied(self, line: bytes) -> list[bytes]:
        """The forms in which to try an untidy line; none if it is blank."""
        if b"\x1f" in line:
            raise BadRecord("the line has a control character")
        return ["\x1f".join(fields).encode() for fields in readings(line)]

    def read(self, data: bytes) -> None:
        scanner = Scanner(data, self._separator)
        size: i64 = len(data)
        while scanner.at < size and not self.gave_up:
            start = scanner.at
            if scanner.peek() != NEWLINE and not self._read_clean(scanner):
                scanner.at = data.find(b"\n", start)
                self._read_untidy(data[start : scanner.at])
            scanner.at += 1
            self.line += 1
            if self.effort <= self.least_effort:
                break
        self.bytes_read = scanner.at

    def _read_clean(self, scanner: Scanner) -> bool:
        start = scanner.at
        try:
            self._parse_whole(scanner)
        except BadRecord:
            self.forget_names()
            return False
        if scanner.at - start > self.max_line_bytes:
            return False
        self.accept(self.line)
        return True

    def _read_untidy(self, line: bytes) -> None:
        self.effort -= _SLOW_LINE_EFFORT
        self.command.clear()
        try:
            if len(line) > self.max_line_bytes:
                raise BadRecord(self.too_long())
            self._read_any(self.tidied(line))
        except BadRecord as fault:
            self.refuse(self.line, str(fault))
            return
        if not self._has_told_of_tabs and may_hide_empty_cell(line):
            self._has_told_of_tabs = True
            self.notice(self.line, _MIXED_BLANKS)

    def _read_any(self, forms: list[bytes]) -> None:
        for number, form in enumerate(forms, 1):
            try:
                self._parse_whole(Scanner(form, TIDIED))
            except BadRecord:
                self.forget_names()
                if number == len(forms):
                    raise
            else:
                self.accept(self.line)
                return

    def _parse_whole(self, scanner: Scanner) -> None:
        self.command.clear()
        self.parse(scanner, self.command)
        scanner.end()
