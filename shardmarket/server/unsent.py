"""Output that waits for room in a link."""

from collections import deque

from shardmarket.server.link import Link

_PIECE_BYTES = 1 << 20


class Unsent:
    def __init__(self) -> None:
        self.size = 0
        self._parts: deque[bytes] = deque()
        self._sent_of_first = 0

    def add(self, data: bytes) -> None:
        if data:
            self._parts.append(data)
            self.size += len(data)

    def extend(self, untouched: "Unsent") -> None:
        self._parts += untouched._parts
        self.size += untouched.size

    def flush(self, link: Link) -> int:
        """Send what fits, and return how much that was. Raises OSError if the client has gone."""
        before = self.size
        while self._parts:
            piece = self._next_piece()
            sent = link.send_some(piece)
            self._forget(sent)
            if sent < len(piece):
                break
        return before - self.size

    def _next_piece(self) -> bytes:
        """It ends with a line where it can, since over ZeroMQ a piece is a message."""
        first, start = self._parts[0], self._sent_of_first
        room = _PIECE_BYTES - (len(first) - start)
        if room < 0:
            end = start + _PIECE_BYTES
            return first[start : first.rfind(b"\n", start, end) + 1 or end]
        self._parts.popleft()
        parts = [first[start:]]
        while self._parts and len(self._parts[0]) <= room:
            room -= len(self._parts[0])
            parts.append(self._parts.popleft())
        self._parts.appendleft(b"".join(parts))
        self._sent_of_first = 0
        return self._parts[0]

    def _forget(self, sent: int) -> None:
        self.size -= sent
        self._sent_of_first += sent
        if self._sent_of_first == len(self._parts[0]):
            self._parts.popleft()
            self._sent_of_first = 0
