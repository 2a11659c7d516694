"""Sessions: how much each has sent, and the output that it has not yet confirmed."""

from collections import deque
from typing import Any

from shardmarket.gateway.admission import Sender
from shardmarket.protocol.lines import count_lines, last_lines
from shardmarket.storage.entry import Progress


class Session:
    """With a token it outlives its connection, and the server. Without, it ends with either."""

    def __init__(self, number: int, token: str, key_name: bytes) -> None:
        self.number = number
        self.token = token
        self.sender = Sender(number, key_name)
        self.connection: Any = None
        self.lines_taken = 0
        self.lines_done = 0  # journaled, with their events in the output
        self.acknowledged = 0
        self.kept_bytes = 0
        self._kept: deque[tuple[bytes, int]] = deque()  # output, and the line count at its end
        self._output_lines = 0

    def keep(self, output: bytes) -> None:
        self._output_lines += count_lines(output)
        self._kept.append((output, self._output_lines))
        self.kept_bytes += len(output)

    def acknowledge(self, lines: int) -> None:
        self.acknowledged = max(self.acknowledged, min(lines, self._output_lines))
        while self._kept and self._kept[0][1] <= self.acknowledged:
            self.kept_bytes -= len(self._kept.popleft()[0])

    def output_after(self, lines: int) -> list[bytes] | None:
        """What a client that has read so many lines has missed; None if that is not kept."""
        if not self.acknowledged <= lines <= self._output_lines:
            return None
        self.acknowledge(lines)
        missed = [output for output, _ in self._kept]
        if missed:
            missed[0] = last_lines(missed[0], self._kept[0][1] - lines)
        return missed

    def progress(self) -> Progress:
        return Progress(self.number, self.lines_taken, self.sender.time, self.acknowledged)

    def save(self) -> list[Any]:
        identity = [self.number, self.token, self.sender.key_name]
        return [identity, self.progress(), self._output_lines, list(self._kept)]

    @classmethod
    def restored(cls, saved: list[Any]) -> "Session":
        session = cls(*saved[0])
        _, session.lines_taken, session.sender.time, session.acknowledged = saved[1]
        session.lines_done = session.lines_taken
        session._output_lines = saved[2]
        session._kept = deque(map(tuple, saved[3]))
        session.kept_bytes = sum(len(output) for output, _ in session._kept)
        return session


class Sessions:
    """The open sessions, and the changes to them that the next journal entry must record."""

    def __init__(self) -> None:
        self.by_number: dict[int, Session] = {}  # oldest first
        self.by_token: dict[str, Session] = {}
        self.next_number = 1
        self.opened: list[Session] = []
        self.closed: list[int] = []

    def open(self, token: str, key_name: bytes) -> Session:
        self.opened.append(self.add(Session(self.next_number, token, key_name)))
        return self.opened[-1]

    def close(self, session: Session) -> None:
        if session.number in self.by_number:
            self.closed.append(session.number)
            self.forget(session.number)

    def add(self, session: Session) -> Session:
        self.by_number[session.number] = session
        if session.token:
            self.by_token[session.token] = session
        self.next_number = max(self.next_number, session.number + 1)
        return session

    def forget(self, number: int) -> None:
        self.by_token.pop(self.by_number.pop(number).token, None)
