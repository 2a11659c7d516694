"""A client's connection: its one state, the moves between states, and its two queues."""

from collections import deque
from enum import IntEnum, auto

from shardmarket.gateway.input.cutting import LineJoiner
from shardmarket.gateway.input.decoding import as_utf8_lines
from shardmarket.protocol import control
from shardmarket.server.link import Link
from shardmarket.server.sessions.session import Session
from shardmarket.server.unsent import Unsent


class ConnectionState(IntEnum):
    FRESH = auto()  # it has no session yet
    PLAIN = auto()  # it sent records with no greeting
    GREETED = auto()  # it holds a session with a token
    FINISHING = auto()  # it gets what it is owed, and is then closed
    LEAVING = auto()  # the same, and its session then ends
    CLOSED = auto()


class ConnectionMove(IntEnum):
    RECORDS = auto()
    GREETING = auto()
    ACK = auto()
    SNAPSHOT = auto()
    BYE = auto()
    END = auto()  # of its input, or of our patience with a control line
    CLOSE = auto()


_WHILE_OPEN = {
    ConnectionMove.BYE: ConnectionState.LEAVING,
    ConnectionMove.END: ConnectionState.FINISHING,
    ConnectionMove.CLOSE: ConnectionState.CLOSED,
}

# A move that is not here is out of place.
MOVES = {
    ConnectionState.FRESH: {
        ConnectionMove.RECORDS: ConnectionState.PLAIN,
        ConnectionMove.GREETING: ConnectionState.GREETED,
        ConnectionMove.SNAPSHOT: ConnectionState.FRESH,
        **_WHILE_OPEN,
    },
    ConnectionState.PLAIN: {
        ConnectionMove.RECORDS: ConnectionState.PLAIN,
        ConnectionMove.SNAPSHOT: ConnectionState.PLAIN,
        **_WHILE_OPEN,
    },
    ConnectionState.GREETED: {
        ConnectionMove.RECORDS: ConnectionState.GREETED,
        ConnectionMove.ACK: ConnectionState.GREETED,
        ConnectionMove.SNAPSHOT: ConnectionState.GREETED,
        **_WHILE_OPEN,
    },
    ConnectionState.FINISHING: {ConnectionMove.CLOSE: ConnectionState.CLOSED},
    ConnectionState.LEAVING: {ConnectionMove.CLOSE: ConnectionState.CLOSED},
    ConnectionState.CLOSED: {},
}

END_OF_INPUT = b""
_CHUNK_COST = 64  # in bytes, so that many small ones count too


class Backlog:
    """Lines that have come but are not yet taken. END_OF_INPUT queues behind them."""

    def __init__(self, max_line_bytes: int) -> None:
        self.size = 0
        self.has_ended = False
        self._joiner = LineJoiner(max_line_bytes)
        self._chunks: deque[bytes] = deque()
        self._taken = 0  # of the first

    def add(self, data: bytes) -> bytes:
        """Returns the lines that the data completes."""
        self.has_ended = not data
        lines = self._joiner.feed(data)
        lines = as_utf8_lines(lines.replace(b"\r\n", b"\n") if b"\r" in lines else lines)
        if lines or self.has_ended:
            self._chunks.append(lines)
            self.size += len(lines) + _CHUNK_COST
        return lines

    def peek(self, about_bytes: int) -> bytes:
        """One control line, or else records up to the next, or to a line end past this size."""
        chunk, start = self._chunks[0], self._taken
        if found := control.REQUEST.match(chunk, start):
            return found[0]
        # A little slack keeps a chunk that was read at about this size in one piece.
        fits = len(chunk) - start <= about_bytes + about_bytes // 8
        end = len(chunk) if fits else chunk.find(b"\n", start + about_bytes) + 1
        at = chunk.find(b"@", start, end)  # far quicker than the pattern
        found = control.REQUEST.search(chunk, at, end) if at >= 0 else None
        return chunk[start : found.start() if found else end]

    def starts_with_records(self) -> bool:
        return bool(self._chunks[0]) and not control.REQUEST.match(self._chunks[0], self._taken)

    def skip(self, size: int) -> None:
        self.size -= size
        self._taken += size
        if self._taken == len(self._chunks[0]):
            self._chunks.popleft()
            self.size -= _CHUNK_COST
            self._taken = 0

    def cut_line(self) -> bytes:
        """What came after the last line end."""
        return as_utf8_lines(self._joiner.finish())

    def clear(self) -> None:
        self._chunks.clear()
        self.size = self._taken = 0
        self.has_ended = True


class Connection:
    def __init__(self, link: Link, max_line_bytes: int, now: float) -> None:
        self.link = link
        self.state = ConnectionState.FRESH
        self.session: Session | None = None
        self.backlog = Backlog(max_line_bytes)
        self.unsent = Unsent()
        self.is_read = False  # its link has been told to deliver input
        self.last_progress = now  # in reading its output
        self.confirms_by_sending = False  # its client will never say what it has read
        self.lines_told_done = 0
        self.rests_until = 0  # so many lines are done, after a share that was much work
        self.bytes_in_drain = 0
        self.last_words = b""
        self._behind_long_line: Unsent | None = None

    def may(self, move: ConnectionMove) -> bool:
        return move in MOVES[self.state]

    def make(self, move: ConnectionMove) -> None:
        self.state = MOVES[self.state][move]
        if self.state >= ConnectionState.FINISHING:
            self.backlog.clear()

    def say(self, lines: bytes) -> None:
        (self._behind_long_line or self.unsent).add(lines)

    def say_events(self, text: bytes) -> None:
        self.say(control.escaped(text) if self.session and self.session.token else text)

    def say_done(self) -> None:
        assert self.session
        self.lines_told_done = self.session.stream.lines_done
        self.say(control.done(self.lines_told_done))

    def say_last_words(self) -> None:
        self.say(self.last_words)
        self.last_words = b""

    def is_resting(self) -> bool:
        """Its input waits for the answer to something large."""
        is_behind = self.session is not None and self.session.stream.lines_done < self.rests_until
        return is_behind or self.is_in_long_line()

    def unsent_bytes(self) -> int:
        return self.unsent.size + (self._behind_long_line.size if self._behind_long_line else 0)

    def unread_bytes(self) -> int:
        """In a session with a token, what is not confirmed counts as unread."""
        kept = self.session.stream.kept_bytes if self.session and self.session.token else 0
        return max(self.unsent_bytes(), kept)

    def is_awaiting_answers(self) -> bool:
        session = self.session
        is_behind = session is not None and session.stream.lines_done < session.lines_taken
        return is_behind or self.is_in_long_line()

    # A snapshot's line is written in parts, and nothing may come between them.

    def is_in_long_line(self) -> bool:
        return self._behind_long_line is not None

    def begin_long_line(self) -> None:
        self._behind_long_line = Unsent()

    def continue_long_line(self, part: bytes) -> None:
        self.unsent.add(part)

    def end_long_line(self, part: bytes) -> None:
        self.unsent.add(part)
        if self._behind_long_line:
            self.unsent.extend(self._behind_long_line)
        self._behind_long_line = None
