"""Answers `@snapshot` a page at a time, between batches, so that no watcher holds up trading."""

from collections import deque
from collections.abc import Sequence

from shardmarket.protocol import control
from shardmarket.server.publisher import Publisher
from shardmarket.server.sessions.connection import Connection, ConnectionState

_SYMBOLS_IN_A_PAGE = 64
_LEVELS_IN_A_PAGE = 4_096
_PART_BYTES = 1 << 20  # a smaller answer leaves in one piece


class _Request:
    def __init__(self, connection: Connection, symbols: Sequence[int]) -> None:
        self.connection = connection
        self.symbols = symbols  # those still to describe
        self.text = bytearray()
        self.is_begun = False
        self.separator = b""


class DepthRequests:
    """Each symbol's object has its own `seq`, so the pages need not be of one moment."""

    def __init__(self, publisher: Publisher, depth_levels: int) -> None:
        self._publisher = publisher
        self._page_size = max(1, min(_SYMBOLS_IN_A_PAGE, _LEVELS_IN_A_PAGE // depth_levels))
        self._requests: deque[_Request] = deque()  # in turn
        self._asked: _Request | None = None

    def add(self, connection: Connection, symbols: Sequence[int]) -> None:
        self._publisher.expect_subscriber()
        connection.begin_long_line()
        self._requests.append(_Request(connection, symbols))

    def has_question(self) -> bool:
        return bool(self._requests) and not self._asked and any(map(_is_ready, self._requests))

    def next_page(self) -> list[int]:
        """The symbols to ask the shards about. Only if it `has_question`."""
        while not _is_ready(self._requests[0]):
            self._requests.rotate(-1)
        self._asked = self._requests[0]
        return list(self._asked.symbols[: self._page_size])

    def on_page(self, books: Sequence[tuple[bytes, bytes]]) -> Connection:
        """Returns the connection that may now have more to send."""
        request, self._asked = self._requests.popleft(), None
        if not request.is_begun:
            request.is_begun = True
            request.text += self._publisher.snapshot_head()
        for symbol, fields in books:
            request.text += request.separator + self._publisher.numbered(symbol, fields)
            request.separator = b","
        request.symbols = request.symbols[self._page_size :]
        connection = request.connection
        if not request.symbols or connection.state is ConnectionState.CLOSED:
            connection.end_long_line(bytes(request.text) + control.SNAPSHOT_END)
        else:
            if len(request.text) > _PART_BYTES:
                connection.continue_long_line(bytes(request.text))
                request.text.clear()
            self._requests.append(request)
        return connection


def _is_ready(request: _Request) -> bool:
    return not request.connection.unsent.size or request.connection.state is ConnectionState.CLOSED
