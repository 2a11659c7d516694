"""The client's side of a session: each line applies once, and each event arrives once."""

import json
import re
import secrets
import time
from collections import deque
from contextlib import suppress
from typing import Any

from shardmarket.client.dialing import Line, Target, wait
from shardmarket.errors import ShardmarketError
from shardmarket.protocol.lines import count_lines, last_lines, split_controls

_CONTROL_LINE = re.compile(rb"^@(done|welcome|error) (.*)\n", re.MULTILINE)
_PIECE_BYTES = 1 << 19
_ASK_AFTER_SECONDS = 2.0
_GIVE_UP_LINE_SECONDS = 10.0
_RETRY_SECONDS = 0.05


class ClientSession:
    """Keeps every line until the server calls it done, and works only inside its methods."""

    def __init__(self, target: Target, timeout: float) -> None:
        self.terms: dict[str, Any] = {}  # from the server's welcome
        self.output: list[bytes] = []  # whole event lines; the caller empties it
        self.lines_given = 0
        self.lines_done = 0
        self._target = target
        self._timeout = timeout
        self._token = secrets.token_urlsafe(18).encode()
        self._line: Line | None = None
        self._is_welcome = False
        self._pending: deque[tuple[bytes, int]] = deque()  # lines, and the count at their end
        self._pending_bytes = 0
        self._unsent: deque[bytes] = deque()
        self._partial = b""
        self._received = self._unacknowledged_bytes = 0
        self._last_heard = self._last_asked = self._lost_at = time.monotonic()
        self._fault = "no answer"
        try:
            while not self._is_welcome:
                self.pump(1.0)
        except BaseException:
            self._hang_up()
            raise

    def send(self, lines: bytes) -> None:
        """Give whole lines. This waits only while too many are unanswered."""
        # Output is a few times the size of input, and must stay under the server's limit.
        window = min(4 << 20, self.terms["max_unread_bytes"] // 10)
        start = 0
        while start < len(lines):
            end = lines.find(b"\n", start + min(_PIECE_BYTES, window // 2)) + 1 or len(lines)
            while self._pending_bytes > window:
                self.pump(1.0)
            self._give(lines[start:end])
            self.pump(0)
            start = end

    def settle(self) -> None:
        """Wait until every line given is answered."""
        while self.lines_done < self.lines_given:
            self.pump(1.0)

    def pump(self, seconds: float, also: int | None = None) -> bool:
        """Send and receive, waiting at most so long. True if `also` has become readable."""
        try:
            line = self._line or self._dial()
            self._flush(line)
            is_ready = bool(seconds) and wait(line, min(seconds, 1.0), bool(self._unsent), also)
            if data := line.receive():
                self._read(data)
            self._keep_in_touch()
            self._flush(line)
        except OSError as error:
            self._fault = error.strerror or str(error)
            self._hang_up()
            time.sleep(min(seconds, _RETRY_SECONDS))
            is_ready = False
        if not self._is_welcome and time.monotonic() - self._lost_at > self._timeout:
            self._lost_at = time.monotonic()
            raise ShardmarketError(self._why_unreachable())
        return is_ready

    def close(self) -> None:
        """End the session, so that the server need keep nothing for it."""
        if self._line and self._is_welcome:
            self._unsent.append(b"@bye\n")
            deadline = time.monotonic() + 1.0
            with suppress(OSError):
                while time.monotonic() < deadline:
                    self._flush(self._line)
                    wait(self._line, 0.1, bool(self._unsent))
                    if b"@bye\n" in self._line.receive():
                        break
        self._hang_up()

    def _why_unreachable(self) -> str:
        unanswered = self.lines_given - self.lines_done
        doubt = (
            f"; the last {unanswered:,} records may or may not have applied" if unanswered else ""
        )
        return f"can't reach {self._target.address} in {self._timeout:g} s: {self._fault}{doubt}"

    def _give(self, lines: bytes) -> None:
        if b"@" in lines:
            lines = re.sub(rb"(?m)^@", b" @", lines)  # a bad record, not a control line
        self.lines_given += count_lines(lines)
        self._pending.append((lines, self.lines_given))
        self._pending_bytes += len(lines)
        if self._is_welcome:
            self._unsent.append(lines)

    def _dial(self) -> Line:
        self._line = self._target.dial()
        self._last_heard = time.monotonic()
        resume = b"@resume 1 %b %d\n" % (self._token, self._received)
        self._unsent = deque([resume if self.terms else b"@hello 1 %b\n" % self._token])
        return self._line

    def _hang_up(self) -> None:
        if self._line:
            self._line.close()
        if self._is_welcome:
            self._lost_at = time.monotonic()
        self._line, self._is_welcome, self._partial = None, False, b""

    def _flush(self, line: Line) -> None:
        while self._unsent and (sent := line.send_some(self._unsent[0])):
            if rest := self._unsent.popleft()[sent:]:
                self._unsent.appendleft(rest)

    def _keep_in_touch(self) -> None:
        now = time.monotonic()
        is_quiet = now - self._last_heard > _ASK_AFTER_SECONDS
        if is_quiet and self._last_heard < self._last_asked < now - _GIVE_UP_LINE_SECONDS:
            raise TimeoutError("the server has gone silent")
        must_ask = is_quiet and self._last_asked <= self._last_heard
        if must_ask:
            self._last_asked = now
        owes = self._unacknowledged_bytes > min(
            1 << 20, self.terms.get("max_unread_bytes", 0) // 16
        )
        if self._is_welcome and (must_ask or owes):
            self._unsent.append(b"@ack %d\n" % self._received)
            self._unacknowledged_bytes = 0

    def _read(self, data: bytes) -> None:
        self._last_heard = time.monotonic()
        if not self._is_welcome and not self._partial and data.startswith(b"\xff"):
            raise ShardmarketError(
                f"{self._target.address} speaks ZeroMQ: give a key, or write zmq://HOST:PORT"
            )
        data = self._partial + data
        end = data.rfind(b"\n") + 1
        self._partial = data[end:]
        for part in split_controls(data[:end], _CONTROL_LINE):
            if control := _CONTROL_LINE.match(part):
                self._obey(control[1], control[2])
            else:
                self.output.append(part)
                self._received += count_lines(part)
                self._unacknowledged_bytes += len(part)

    def _obey(self, word: bytes, argument: bytes) -> None:
        if word == b"error":
            self._hang_up()
            raise ShardmarketError(f"{self._target.address}: {argument.decode(errors='replace')}")
        if word == b"done":
            self.lines_done = int(argument)
            while self._pending and self._pending[0][1] <= self.lines_done:
                self._pending_bytes -= len(self._pending.popleft()[0])
            return
        self.terms = json.loads(argument)
        self._is_welcome = True
        if self.terms["taken"] < self.lines_done:
            raise ShardmarketError(f"{self._target.address} has lost records that it answered")
        for lines, end in self._pending:
            if (lacking := end - self.terms["taken"]) > 0:
                self._unsent.append(last_lines(lines, lacking))
