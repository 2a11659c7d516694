"""`Client`: trades with a running server."""

import json
import time
from collections.abc import Iterable
from itertools import islice
from typing import Any, Self

from shardmarket.api.records import Record, as_line
from shardmarket.client.dialing import KeyPath, Target
from shardmarket.client.session import ClientSession
from shardmarket.errors import InputError


class Client:
    """A session with a server. After a lost connection it reconnects and resends by itself: each
    command applies once, and each event arrives once.

    `address` is `HOST:PORT`, or `zmq://HOST:PORT` for a ZeroMQ port. `key` is a `.key_secret`
    file, with `server.key` beside it unless `server_key` says otherwise. ShardmarketError is
    raised if the server can't be reached for `timeout` seconds.

    Events are dicts from a `jsonl` server, and lines of text from any other. Use a client from one
    thread at a time.
    """

    def __init__(
        self, address: str, *, key: KeyPath = None, server_key: KeyPath = None, timeout: float = 30
    ) -> None:
        self._session = ClientSession(Target.of(address, key, server_key), timeout)
        self._is_closed = False

    @property
    def format(self) -> str:
        """The name of the server's format."""
        return str(self._session.terms["format"])

    def request(self, record: Record) -> list[Any]:
        """Send one record, and return what `wait` does."""
        self.send(record)
        return self.wait()

    def send(self, record: Record) -> None:
        """Send one record without waiting for its answer."""
        self.send_all([record])

    def send_all(self, records: Iterable[Record]) -> None:
        """Send many records, in order. Their events gather until `wait` or `receive`."""
        lines = map(self._checked_line, records)
        while some := b"".join(islice(lines, 1000)):
            self._open_session().send(some)

    def wait(self) -> list[Any]:
        """Wait until all that was sent is journaled and answered. Returns the new events."""
        self._open_session().settle()
        return self._take_events()

    def receive(self, timeout: float = 0) -> list[Any]:
        """The new events, such as fills of resting orders. Waits up to `timeout` s for one."""
        session = self._open_session()
        deadline = time.monotonic() + timeout
        session.pump(0)
        while not session.output and (left := deadline - time.monotonic()) > 0:
            session.pump(left)
        return self._take_events()

    def close(self) -> None:
        """Wait for what was sent to be answered, and end the session. Orders keep resting."""
        self._close(settles=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._close(settles=kind is None)

    def _close(self, settles: bool) -> None:
        if not self._is_closed:
            self._is_closed = True
            try:
                if settles:
                    self._session.settle()
            finally:
                self._session.close()

    def _open_session(self) -> ClientSession:
        if self._is_closed:
            raise InputError("the client is closed")
        return self._session

    def _checked_line(self, record: Record) -> bytes:
        line = as_line(record)
        if line.count(b"\n") > 1:
            raise InputError("a record must be one line")
        too_long = self._session.terms["max_line_bytes"] + 1  # enough for the server to refuse
        return line if len(line) <= too_long else line[:too_long] + b"\n"

    def _take_events(self) -> list[Any]:
        lines = b"".join(self._session.output).decode().split("\n")[:-1]
        self._session.output.clear()
        return json.loads(f"[{','.join(lines)}]") if self.format == "jsonl" else lines
