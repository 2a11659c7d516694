"""The client's side of a session, free of sockets and clocks: each line applies once, and each
event arrives once."""

import json
from collections import deque
from typing import Any

from shardmarket.errors import ShardmarketError
from shardmarket.protocol import control
from shardmarket.protocol.lines import count_lines, last_lines, split_controls

_ACK_BYTES = 32


class ClientSession:
    """Keeps every line until the server calls it done."""

    def __init__(self, token: str, cancel_on_disconnect: bool = False) -> None:
        self.token = token
        self.terms: dict[str, Any] = {}  # from the server's welcome
        self.unsent: deque[bytes] = deque()  # for the present connection
        self.is_welcome = False  # on the present connection
        self.has_ended = False
        self.lines_given = 0  # both count the lines of the session's earlier clients too
        self.lines_done = 0
        self.pending_bytes = 0
        self.confirms_bulk = True  # of output, even before it is handed over
        self.wants_digest = False  # of its lines, in later welcomes
        self._cancel_on_disconnect = cancel_on_disconnect
        self._pending: deque[tuple[bytes, int]] = deque()  # lines, and the count at their end
        self._output: list[bytes] = []
        self._partial = b""
        self._received = self._handed_over = self._confirmed = 0  # lines of events
        self._unconfirmed_bytes = 0

    def on_connected(self) -> None:
        read = self._received if self.terms else None
        self._confirmed = self._received
        self.unsent = deque([control.Greeting(self.token, read, self._cancel_on_disconnect).line()])

    def on_disconnected(self) -> None:
        self.is_welcome, self._partial = False, b""

    def on_data(self, data: bytes) -> None:
        data = self._partial + data
        end = data.rfind(b"\n") + 1
        self._partial = data[end:]
        for part in split_controls(data[:end], control.NOTICE):
            if notice := control.NOTICE.match(part):
                self._obey(notice[1], notice[2])
            else:
                self._output.append(control.unescaped(part))
                self._received += count_lines(part)
                self._unconfirmed_bytes += len(part)
        bulk = min(1 << 20, self.terms.get("max_unread_bytes", 0) // 16)
        if self.confirms_bulk and self._unconfirmed_bytes > bulk:
            self._confirm(self._received)  # or the server would soon hold back our records

    def give(self, lines: bytes) -> None:
        """Whole lines, once it has been welcomed."""
        lines = control.escaped(lines)  # a bad record, not a control line
        self.lines_given += count_lines(lines)
        self._pending.append((lines, self.lines_given))
        self.pending_bytes += len(lines)
        if self.is_welcome:
            has_only_an_ack = len(self.unsent) == 1 and len(self.unsent[0]) < _ACK_BYTES
            self.unsent.append(self.unsent.pop() + lines if has_only_an_ack else lines)

    def has_output(self) -> bool:
        return bool(self._output)

    def take_output(self) -> bytes:
        """Whole event lines. From now on they count as received."""
        output = self.borrow_output()
        self._handed_over = self._received
        if "read" in self.terms and self._confirmed < self._received:
            self._confirm(self._received)
        return output

    def borrow_output(self) -> bytes:
        """The same, but they count as received only at the next `take_output`."""
        output, self._output = b"".join(self._output), []
        return output

    def ping(self) -> None:
        if self.is_welcome:
            self.unsent.append(control.Ack(self._confirmed).line())

    def say_bye(self) -> None:
        """Events that were never taken go on to their clients' names."""
        self.unsent.append(control.Bye(self._handed_over if "read" in self.terms else None).line())

    def _confirm(self, lines: int) -> None:
        if self.is_welcome:
            self.unsent.append(control.Ack(lines, wants_answer="read" not in self.terms).line())
            self._confirmed, self._unconfirmed_bytes = lines, 0

    def _obey(self, word: bytes, argument: bytes) -> None:
        if word == b"error":
            raise ShardmarketError(argument.decode(errors="replace"))
        if word == b"bye":
            self.has_ended = True
        elif word == b"welcome":
            self._on_welcome(json.loads(argument))
        else:
            self.lines_done = int(argument)
            while self._pending and self._pending[0][1] <= self.lines_done:
                self.pending_bytes -= len(self._pending.popleft()[0])

    def _on_welcome(self, terms: dict[str, Any]) -> None:
        if not self.terms:
            self.lines_given = terms["taken"]
            self._received = self._handed_over = self._confirmed = terms.get("read", 0)
        self.terms = terms
        self.is_welcome = True
        if terms["taken"] < self.lines_done:
            raise ShardmarketError("the server has lost records that it answered")
        if terms["taken"] > self.lines_given:
            raise ShardmarketError("another client is using this session's token")
        if self.wants_digest and "digest" in terms and not terms["taken"]:
            self.unsent.append(control.DIGEST)
        for lines, end in self._pending:
            if (lacking := end - terms["taken"]) > 0:
                self.unsent.append(last_lines(lines, lacking))
