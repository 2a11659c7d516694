"""A client's connection, whichever kind of socket carries it."""

import time
from collections import deque
from typing import Protocol

from shardmarket.gateway.input.cutting import LineJoiner
from shardmarket.server.sessions import Session

_MOST_IN_ONE_WRITE = 1 << 20


class Connection:
    tells_when_writable = False  # if not, unsent output is tried again shortly

    def __init__(self, max_line_bytes: int, key_name: bytes = b"") -> None:
        self.key_name = key_name
        self.joiner = LineJoiner(max_line_bytes)
        self.session: Session | None = None
        self.backlog: deque[bytes] = deque()  # lines that have come but are not yet taken
        self.has_hung_up = False  # it will send no more, but may still read
        self.is_closed = False
        self.awaits_snapshot = False
        self.unsent_bytes = 0
        self.last_progress = time.monotonic()
        self._unsent: deque[bytes] = deque()

    def queue(self, lines: bytes) -> None:
        if not self._unsent:
            self.last_progress = time.monotonic()
        self._unsent.append(lines)
        self.unsent_bytes += len(lines)

    def flush(self) -> None:
        """Send what can be sent without waiting. Raises OSError if the client has gone."""
        while self._unsent:
            parts = [self._unsent.popleft()]
            size = len(parts[0])
            while self._unsent and size + len(self._unsent[0]) <= _MOST_IN_ONE_WRITE:
                parts.append(self._unsent.popleft())
                size += len(parts[-1])
            data = b"".join(parts)
            sent = self.send_some(data)
            self.unsent_bytes -= sent
            if sent:
                self.last_progress = time.monotonic()
            if sent < size:
                self._unsent.appendleft(data[sent:])
                return

    def close(self) -> None:
        self.is_closed = True
        self.backlog.clear()
        self._unsent.clear()
        self.unsent_bytes = 0

    def send_some(self, data: bytes) -> int:
        raise NotImplementedError

    def set_interest(self, reads: bool) -> None:
        """Wait for input only if `reads`, and for room if there is something to send."""


class Host(Protocol):
    """Whoever the doors bring connections to."""

    def has_room(self) -> bool: ...

    def on_open(self, connection: Connection) -> None: ...

    def on_data(self, connection: Connection, data: bytes) -> None:
        """Empty data means that the client will send no more."""

    def on_writable(self, connection: Connection) -> None: ...

    def on_lost(self, connection: Connection) -> None: ...
