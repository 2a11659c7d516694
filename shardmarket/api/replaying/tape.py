"""A venue's file as commands, one at a time, through the readers that `run` uses."""

from collections.abc import Iterator, Mapping
from typing import Any, Final, final

from mypy_extensions import i64

from shardmarket.api.replaying.agenda import NEVER
from shardmarket.core.commands import PASS, Command
from shardmarket.core.format import Format, Input
from shardmarket.core.formats import FORMATS
from shardmarket.core.messages import line_of
from shardmarket.core.options import GatewayOptions
from shardmarket.errors import InputError
from shardmarket.gateway.input.intake import open_intake
from shardmarket.gateway.input.source import file_chunks
from shardmarket.gateway.readers.reader import Block, open_reader
from shardmarket.gateway.router import time_goes_back
from shardmarket.pipeline.outputs import warn


@final
class Tape:
    """`command` is the next record and `time` its time, or NEVER at the end.

    At a bad record the tape stops, with the time of the one before it and a `fault` to raise.
    """

    def __init__(self, path: str, flags: Mapping[str, Any]) -> None:
        limits = GatewayOptions(FORMATS["itch"]).limits
        intake = open_intake(
            file_chunks(path),
            path,
            warn,
            format_name=flags.get("format"),
            max_line_bytes=limits.max_line_bytes,
            encoding=flags.get("encoding"),
        )
        rules = _configured(FORMATS[intake.format], Input(flags, path, intake.binary, True))
        self.rules: Final = rules
        self.path: Final = path
        self.command: Final = Command()
        self.time: i64 = 0
        self.fault = ""
        self._stops_at_errors = flags.get("on_error") != "skip"
        self._reader: Final = open_reader(GatewayOptions(rules, limits, self._stops_at_errors))
        self.symbols: Final = self._reader.symbols
        self._blocks: Final = self._read(intake.blocks)
        self._block = Block(0, 0, 0, (), ())
        self._commands = b""
        self._at: i64 = 0
        self._first_seq: i64 = 0
        self._first_line: int = intake.first_line
        self.pull()

    def pull(self) -> None:
        """Move on to the next record of a chosen symbol."""
        command = self.command
        while not self.fault:
            if self._at == len(self._commands):
                if not self._turn_block():
                    return
                continue
            self._at = command.unpack(self._commands, self._at)
            if command.op == PASS:
                continue
            if command.time >= self.time:
                command.seq = self._first_seq + command.index
                self.time = command.time
                return
            self._refuse(command.index, str(time_goes_back(self.time, command.time, 9)))

    def _turn_block(self) -> bool:
        for index, _, cause in self._block.problems:
            self._refuse(index, cause)
        if self.fault:
            return False
        self._first_seq += self._block.records
        self._first_line += self._block.lines
        try:
            block = next(self._blocks, None)
        except InputError as error:
            self.fault = str(error)
            return False
        if block is None:
            self.time = NEVER
            return False
        self._block, self._commands, self._at = block, block.commands, 0
        for line, text in block.notices:
            warn(f"{self.path}:{self._first_line + line}: {text}")
        return True

    def _read(self, pieces: Iterator[bytes]) -> Iterator[Block]:
        for piece in pieces:
            self._reader.read(piece)
            yield self._reader.take()
        self._reader.finish()
        yield self._reader.take()

    def _refuse(self, index: int, cause: str) -> None:
        message = f"{self.path}:{self._first_line + line_of(index, self._block.places)}: {cause}"
        if self._stops_at_errors:
            self.fault = message
        else:
            warn(message)


def _configured(rules: Format, given: Input) -> Format:
    if not (rules.is_venue_feed and rules.has_clock):
        raise InputError(
            f"{given.source}: a replay needs lobster, mbo or itch; this is {rules.name}"
        )
    if "book_file" in given.flags and rules.name != "lobster":
        raise InputError(f"book_file is for the lobster format; this is {rules.name}")
    rules = rules.configured(given)
    if rules.name == "lobster" and not rules.options.book_file:
        warn(f"{given.source}: with no book file, dead orders stay in the book and may cross it")
    return rules
