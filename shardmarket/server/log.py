"""The server's log: a timed line for each thing that an operator may need to know."""

import select
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime

from shardmarket.pipeline.outputs import warn
from shardmarket.protocol.clock import Clock

_LINES_IN_A_SECOND = 20  # of one kind, about one key or about all strangers
_LONGEST_LINE = 1_000  # so that a pipe with any room takes it whole


def write_if_read(line: str) -> bool:
    """To standard error, unless that would wait: a pipe that nobody reads must not stop trading."""
    try:
        has_room = bool(select.select([], [2], [], 0)[1])
    except OSError:
        has_room = False
    if has_room:
        warn(line)
    return has_room


class Log:
    def __init__(self, clock: Clock, write: Callable[[str], object] = write_if_read) -> None:
        """`write` returns False for a line that it could not take."""
        self._clock = clock
        self._write = write
        self._second_began = clock.monotonic()
        self._lines: Counter[tuple[bytes, str]] = Counter()  # in this second
        self._unwritten = 0

    def say(self, text: str) -> None:
        if self._unwritten and self._put(f"left out {self._unwritten:,} lines: nobody read them"):
            self._unwritten = 0
        self._unwritten += not self._put(text)

    def say_of(self, key_name: bytes, text: str) -> None:
        """For what a client can cause at will, so that none can flood the log or hide another.

        The first word is the line's kind, so that many logons hide no refusal.
        """
        kind = key_name, text.partition(" ")[0]
        self._lines[kind] += 1
        if self._lines[kind] <= _LINES_IN_A_SECOND:
            self.say(text)

    def tick(self) -> None:
        if self._clock.monotonic() - self._second_began < 1:
            return
        for (key_name, kind), lines in self._lines.items():
            if lines > _LINES_IN_A_SECOND:
                who = key_name.decode(errors="replace") or "clients with no key"
                self.say(f"left out {lines - _LINES_IN_A_SECOND:,} more '{kind}' lines about {who}")
        self._second_began = self._clock.monotonic()
        self._lines.clear()

    def _put(self, text: str) -> bool:
        now = datetime.fromtimestamp(self._clock.unix(), UTC).replace(tzinfo=None)
        line = f"{now.isoformat(timespec='milliseconds')}Z {text[:_LONGEST_LINE]}"
        return self._write(line) is not False
