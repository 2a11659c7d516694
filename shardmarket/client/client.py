"""`Client`: trades with a running server."""

import re
import time
import warnings
from collections.abc import Iterable
from itertools import islice
from typing import Any, Self

from shardmarket.api.records import Record, as_line
from shardmarket.client.accounts import account_in, fills_from
from shardmarket.client.connector import Connector, new_session
from shardmarket.client.dialing import KeyPath, Target
from shardmarket.client.events import answer_in, last_operations_events, parse_events
from shardmarket.errors import InputError
from shardmarket.protocol.clock import Clock

# Anything but an order's acceptance, or the cancel of what it could not fill at once
_ORDER_NEWS = re.compile(rb'"type":"(?!accepted|canceled)|"reason":"(?!unfilled)')


class Client:
    """A session with a server. After a lost connection it reconnects and resends by itself: each
    command applies once, and each event arrives once.

    `address` is `HOST:PORT`, or `zmq://HOST:PORT` for a ZeroMQ port. `key` is a `.key_secret`
    file, with `server.key` beside it unless `server_key` says otherwise. ShardmarketError is
    raised if the server can't be reached for `timeout` seconds.

    With a `token` of your own choosing, a program that has crashed takes up its session again:
    `records_sent` tells how far it had come, and the events that it had not received follow. With
    `cancel_on_disconnect` the session's open orders are cancelled whenever its connection ends.

    Events are dicts from a `jsonl` server, and lines of text from any other. Use a client from one
    thread at a time.
    """

    def __init__(
        self,
        address: str,
        *,
        key: KeyPath = None,
        server_key: KeyPath = None,
        timeout: float = 30,
        token: str | None = None,
        cancel_on_disconnect: bool = False,
    ) -> None:
        self._session = new_session(token, cancel_on_disconnect)
        self._connector = Connector(
            self._session, Target.of(address, key, server_key), timeout, Clock()
        )
        self._connector.connect()
        self._has_own_token = token is not None
        self._set_aside: list[Any] = []  # events that came with the answer to `orders`
        self._is_closed = False

    @property
    def token(self) -> str:
        """It names the session. Keep it as secret as the orders."""
        return self._session.token

    @property
    def records_sent(self) -> int:
        """In the whole session, counting those that the server took from earlier clients."""
        return self._session.lines_given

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
            self._open_connector().send(some)

    def wait(self) -> list[Any]:
        """Wait until all that was sent is journaled and answered. Returns the new events."""
        self._open_connector().settle()
        return self._take_events(are_answers=True)

    def receive(self, timeout: float = 0) -> list[Any]:
        """The new events, such as fills of resting orders. Waits up to `timeout` s for one."""
        connector = self._open_connector()
        deadline = time.monotonic() + (0 if self._set_aside else timeout)
        connector.pump(0)
        while not self._session.has_output() and (left := deadline - time.monotonic()) > 0:
            connector.pump(left)
        return self._take_events()

    def orders(self, client: str | None = None, symbol: str | None = None) -> list[Any]:
        """A client's open orders, as `open` events, from a `jsonl` server. A key names its own.

        Other events stay for `wait` or `receive`.
        """
        return self._ask({"op": "orders", "client": client, "symbol": symbol})

    def account(self, client: str | None = None) -> dict[str, Any]:
        """A client's `positions` by symbol, its `cash` and its `fees`. A key names its own.

        Cash is sales less purchases less fees. A `notice` is added if the figures lack anything.
        """
        return account_in(self._ask({"op": "account", "client": client}))

    def fills(
        self, client: str | None = None, after: int = 0, limit: int | None = None
    ) -> list[dict[str, Any]]:
        """A client's fills whose `number` is above `after`, in order: all, or the first `limit`.

        It warns if the server no longer has some, as after a roll.
        """
        if limit is not None and limit < 0:
            raise InputError(f"limit must be 0 or more, not {limit}")
        notices: list[str] = []
        fills = list(islice(fills_from(self._ask, client, after, notices.append), limit))
        for notice in notices:
            warnings.warn(notice, stacklevel=2)
        return fills

    def close(self) -> None:
        """Wait for what was sent to be answered, and end the session. Orders keep resting,
        unless `cancel_on_disconnect` was asked for."""
        self._close(settles=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._close(settles=kind is None)

    def _ask(self, question: dict[str, Any]) -> list[Any]:
        """Its answer. Other events stay for `wait` or `receive`."""
        if self.format != "jsonl":
            raise InputError(
                f"only a jsonl server lists a client's {question['op']}, not a {self.format} one"
            )
        self.send(question)
        self._connector.settle()
        events = parse_events(self._session.borrow_output())
        own = last_operations_events(events)
        own_ids = {id(event) for event in own}
        self._set_aside += [event for event in events if id(event) not in own_ids]
        if not self._set_aside:  # or they would be lost if nobody came for them
            self._take_events()
        return answer_in(own)

    def _close(self, settles: bool) -> None:
        if not self._is_closed:
            self._is_closed = True
            is_settled = False
            try:
                if settles:
                    self._connector.settle()
                    is_settled = True
            finally:
                if is_settled or not self._has_own_token:
                    self._connector.close()
                self._connector.hang_up()

    def _open_connector(self) -> Connector:
        if self._is_closed:
            raise InputError("the client is closed")
        return self._connector

    def _checked_line(self, record: Record) -> bytes:
        line = as_line(record)
        if line.count(b"\n") > 1:
            raise InputError("a record must be one line")
        too_long = self._session.terms["max_line_bytes"] + 1  # enough for the server to refuse
        return line if len(line) <= too_long else line[:too_long] + b"\n"

    def _take_events(self, are_answers: bool = False) -> list[Any]:
        output, is_jsonl = self._session.take_output(), self.format == "jsonl"
        earlier, self._set_aside = self._set_aside, []
        # What is unconfirmed comes again after a crash. Only plain answers may take that risk, to
        # spare a round trip a message.
        may_wait = are_answers and is_jsonl and not (earlier or self._has_own_token)
        if not may_wait or _ORDER_NEWS.search(output):
            self._connector.confirm_now()
        events = parse_events(output) if is_jsonl else output.decode().split("\n")[:-1]
        return earlier + events if earlier else events
