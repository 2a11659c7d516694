"""`Subscriber`: follows a server's market data."""

import json
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from decimal import Decimal
from typing import Any, Self
from unicodedata import normalize

import zmq

from shardmarket.api.subscriber import Trade, Update
from shardmarket.api.values import Depth, Level
from shardmarket.client.dialing import KeyPath, Subscription, Target
from shardmarket.errors import ShardmarketError
from shardmarket.protocol import control
from shardmarket.protocol.topics import HEARTBEAT, topic_of

_SILENCE_SECONDS = 2.0  # a server beats four times in this
_SNAPSHOT_SECONDS = 10.0  # with no more of it coming
_REQUEST_BYTES = 16_384
_RETRY_SECONDS = 0.2
_REFUSED_SECONDS = 2.0  # from the first refusal to the one that is raised
_NO_PLACE = "it has no place for another subscriber (max_subscribers, or caps.subscribers)"
_MOST_IN_A_POLL = 2_000


class _Refused(OSError):
    """The server answered a request for a snapshot with an error, such as too many connections."""


class Subscriber:
    """Market data for some symbols, or all. It starts from a snapshot, and takes another whenever
    it finds a gap or the server restarts.

    `address`, `key` and `server_key` are those of `Client`. `latest` has each symbol's last update,
    `is_connected` says whether it is current, and `commands` counts the server's commands.
    If the server keeps turning it away, `poll` raises ShardmarketError, and may be called again.
    """

    def __init__(
        self,
        address: str,
        symbols: Iterable[str] | None = None,
        *,
        key: KeyPath = None,
        server_key: KeyPath = None,
    ) -> None:
        self.latest: dict[str, Update] = {}
        self.is_connected = False
        self.commands = 0
        self._target = Target.of(address, key, server_key)
        names = [symbols] if isinstance(symbols, str) else symbols
        self._symbols = None if names is None else {normalize("NFC", name) for name in names}
        self._feed: Subscription | None = None
        self._retry_at = 0.0
        self._refused_since: float | None = None
        self._epoch = ""
        self._beat = 0
        self._numbers: dict[str, int] = {}
        self._trade_counts: dict[str, int] = {}
        self._last_heard = 0.0
        self._is_current = False
        self._stale: set[str] = set()  # symbols that have missed a message

    def poll(self, timeout: float = 0) -> list[Update]:
        """The updates that have come, waiting up to `timeout` seconds for the first."""
        deadline = time.monotonic() + timeout
        while True:
            is_sound = self._is_current and not self._stale
            updates = self._read(deadline) if is_sound else self._recover(deadline)
            if updates or time.monotonic() >= deadline:
                return updates

    def __iter__(self) -> Iterator[Update]:
        while True:
            yield from self.poll(1.0)

    def close(self) -> None:
        """End the connection."""
        if self._feed:
            self._feed.close()
        self._feed, self._is_current, self.is_connected = None, False, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _socket(self) -> "zmq.Socket[bytes]":
        assert self._feed
        return self._feed.socket

    def _read(self, deadline: float) -> list[Update]:
        assert self._feed
        feed, socket = self._feed, self._socket
        updates: list[Update] = []
        if not socket.poll(int(1000 * min(max(0, deadline - time.monotonic()), 0.5) + 0.999)):
            is_lost = feed.has_heard and feed.has_ended()  # one that never began waits to retry
            self._is_current = (
                not is_lost and time.monotonic() - self._last_heard < _SILENCE_SECONDS
            )
            return updates
        feed.has_heard, self._refused_since = True, None
        self._last_heard = time.monotonic()
        for _ in range(_MOST_IN_A_POLL):
            if not (self._is_current and socket.poll(0)):
                break
            topic, body = socket.recv_multipart()
            message = json.loads(body)
            if message["epoch"] != self._epoch:
                self._is_current = False
            elif topic == HEARTBEAT:
                self._check_heartbeat(message)
            elif (step := message["seq"] - self._numbers.get(message["symbol"], 0)) == 1:
                updates.append(self._apply(message))
            elif step > 1:
                self._stale.add(message["symbol"])
        return updates

    def _check_heartbeat(self, heartbeat: dict[str, Any]) -> None:
        self.commands = heartbeat["commands"]
        self._stale.update(
            symbol
            for symbol, number in heartbeat["latest"].items()
            if number > self._numbers.get(symbol, 0)
            and (self._symbols is None or symbol in self._symbols)
        )
        self._is_current = heartbeat["beat"] <= self._beat + 1
        self._beat = max(self._beat, heartbeat["beat"])

    def _recover(self, deadline: float) -> list[Update]:
        """Take a snapshot: of the stale symbols, or of all if it can't be told which they are."""
        time.sleep(max(0, min(deadline, self._retry_at) - time.monotonic()))
        if time.monotonic() < self._retry_at:
            return []
        is_whole = not self._is_current
        if is_whole:
            while self._feed and self._socket.poll(0):
                self._socket.recv_multipart()  # the snapshot will be newer than all of these
                self._feed.has_heard = True
        try:
            snapshot = self._request_snapshot(self._symbols if is_whole else self._stale)
        except OSError as fault:
            self.is_connected = self._is_current = False
            self._retry_at = time.monotonic() + _RETRY_SECONDS
            if isinstance(fault, _Refused):
                self._note_refusal(str(fault))
            else:
                self._refused_since = None
            return []
        if self._feed and self._feed.was_turned_away():
            self._note_refusal(_NO_PLACE)
        self._stale = set()
        before = dict(self.latest)
        if is_whole:
            self._begin_from(snapshot)
        elif snapshot["epoch"] != self._epoch:
            self._is_current = False
            return []
        updates = [self._apply(book) for book in snapshot["symbols"]]
        self._last_heard = time.monotonic()
        return [u for u in updates if u.trades or _book(u) != _book(before.get(u.symbol))]

    def _note_refusal(self, cause: str) -> None:
        """One may be chance: a place that is about to be freed, or a restart."""
        if self._refused_since is None:
            self._refused_since = time.monotonic()
        elif time.monotonic() - self._refused_since >= _REFUSED_SECONDS:
            self._refused_since = None
            self.close()
            raise ShardmarketError(f"{self._target.address} turned this subscriber away: {cause}")

    def _begin_from(self, snapshot: dict[str, Any]) -> None:
        if not self._feed or self._feed.has_ended() or snapshot["port"] != self._feed.port:
            self._subscribe(snapshot["port"])
        self._epoch, self._beat = snapshot["epoch"], snapshot["beat"]
        self._numbers, self.latest = {}, {}
        self._is_current = self.is_connected = True

    def _request_snapshot(self, symbols: set[str] | None) -> Any:
        request = control.SnapshotRequest(None if symbols is None else sorted(symbols)).line()
        if len(request) > _REQUEST_BYTES:
            request = control.SnapshotRequest().line()
        answer = bytearray()
        last_heard = time.monotonic()
        with closing(self._target.dial()) as line:
            while not answer.endswith(b"\n"):
                request = request[line.send_some(request) :] if request else b""
                line.wait(0.5, bool(request))
                if more := line.receive():
                    answer += more
                    last_heard = time.monotonic()
                elif time.monotonic() - last_heard > _SNAPSHOT_SECONDS:
                    raise TimeoutError
        if answer.startswith(control.error(control.BAD_SNAPSHOT_REQUEST)) and symbols is not None:
            return self._request_snapshot(None)  # the list was past the server's max_line_bytes
        if not answer.startswith(control.SNAPSHOT_START):
            raise _Refused(answer.decode(errors="replace").removeprefix("@error").strip())
        snapshot = json.loads(answer[len(control.SNAPSHOT_START) :])
        if self._symbols is not None:
            snapshot["symbols"] = [b for b in snapshot["symbols"] if b["symbol"] in self._symbols]
        return snapshot

    def _subscribe(self, port: int) -> None:
        self.close()
        named = [topic_of(symbol.encode()) for symbol in self._symbols or ()]
        topics = [b""] if self._symbols is None else [HEARTBEAT, *named]
        self._feed = Subscription(self._target, port, topics)

    def _apply(self, message: dict[str, Any]) -> Update:
        symbol = message["symbol"]
        known = self._trade_counts.get(symbol, 0)
        if message["trades"] and message["trades"][-1]["number"] < known:
            known = 0  # the server has begun a new day
        trades = [_trade(trade) for trade in message["trades"] if trade["number"] > known]
        missed = trades[0].number - known - 1 if trades else 0
        self._trade_counts[symbol] = trades[-1].number if trades else known
        self._numbers[symbol] = message["seq"]
        sides = ([Level(Decimal(p), _exact(n)) for p, n in message[s]] for s in ("bids", "asks"))
        first, last = _exact(message["open"]), _exact(message["last"])
        update = Update(
            symbol, Depth(*sides), trades, missed, _exact(message["volume"]), first, last
        )
        update.phase, update.indicative = (
            message.get("phase", "open"),
            _exact(message.get("indicative")),
        )
        self.latest[symbol] = update
        return update


def _trade(fields: dict[str, Any]) -> Trade:
    time, price, qty = _exact(fields["time"]), Decimal(fields["price"]), _exact(fields["qty"])
    return Trade(fields["number"], time, price, qty, fields["side"])


def _exact(value: int | str | None) -> Any:
    """A number that may have a fraction comes as a string."""
    return Decimal(value) if isinstance(value, str) else value


def _book(update: Update | None) -> object:
    return update and (update.depth, update.phase, update.indicative)
