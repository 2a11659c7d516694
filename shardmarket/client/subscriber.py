"""`Subscriber`: follows a server's market data."""

import json
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from decimal import Decimal
from typing import Any, Self

import zmq

from shardmarket.api.subscriber import Trade, Update
from shardmarket.api.values import Depth, Level
from shardmarket.client.dialing import KeyPath, Target, wait
from shardmarket.errors import ShardmarketError
from shardmarket.protocol.topics import HEARTBEAT, topic_of

_SILENCE_SECONDS = 2.0  # a server beats four times in this
_SNAPSHOT_SECONDS = 10.0
_RETRY_SECONDS = 0.2
_MOST_IN_A_POLL = 2_000


class Subscriber:
    """Market data for some symbols, or all. It starts from a snapshot, and takes another whenever
    it finds a gap or the server restarts.

    `address`, `key` and `server_key` are those of `Client`. `latest` has each symbol's last update,
    `is_connected` says whether it is current, and `commands` counts the server's commands.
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
        self._symbols = (
            None if symbols is None else {symbols} if isinstance(symbols, str) else set(symbols)
        )
        self._socket: zmq.Socket[bytes] | None = None
        self._port = 0
        self._epoch = ""
        self._beat = 0
        self._numbers: dict[str, int] = {}
        self._trade_counts: dict[str, int] = {}
        self._last_heard = 0.0
        self._is_current = False

    def poll(self, timeout: float = 0) -> list[Update]:
        """The updates that have come, waiting up to `timeout` seconds for the first."""
        deadline = time.monotonic() + timeout
        while True:
            updates = self._read(deadline) if self._is_current else self._recover(deadline)
            if updates or time.monotonic() >= deadline:
                return updates

    def __iter__(self) -> Iterator[Update]:
        while True:
            yield from self.poll(1.0)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket, self._is_current, self.is_connected = None, False, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _read(self, deadline: float) -> list[Update]:
        assert self._socket
        updates: list[Update] = []
        if not self._socket.poll(int(1000 * min(max(0, deadline - time.monotonic()), 0.5) + 0.999)):
            self._is_current = time.monotonic() - self._last_heard < _SILENCE_SECONDS
            return updates
        self._last_heard = time.monotonic()
        while self._is_current and len(updates) < _MOST_IN_A_POLL and self._socket.poll(0):
            topic, body = self._socket.recv_multipart()
            message = json.loads(body)
            if message["epoch"] != self._epoch:
                self._is_current = False
            elif topic == HEARTBEAT:
                self._check_heartbeat(message)
            elif (step := message["seq"] - self._numbers.get(message["symbol"], 0)) == 1:
                updates.append(self._apply(message))
            elif step > 1:
                self._is_current = False
        return updates

    def _check_heartbeat(self, heartbeat: dict[str, Any]) -> None:
        self.commands = heartbeat["commands"]
        is_behind = any(
            number > self._numbers.get(symbol, 0)
            for symbol, number in heartbeat["latest"].items()
            if self._symbols is None or symbol in self._symbols
        )
        self._is_current = not is_behind and heartbeat["beat"] <= self._beat + 1
        self._beat = max(self._beat, heartbeat["beat"])

    def _recover(self, deadline: float) -> list[Update]:
        while self._socket and self._socket.poll(0):
            self._socket.recv_multipart()  # the snapshot will be newer than all of these
        try:
            snapshot = self._request_snapshot()
        except OSError:
            self.is_connected = False
            time.sleep(min(max(0, deadline - time.monotonic()), _RETRY_SECONDS))
            return []
        if not self._socket or snapshot["port"] != self._port:
            self._subscribe(snapshot["port"])
        if snapshot["epoch"] != self._epoch:
            self._numbers = {}
        self._epoch, self._beat = snapshot["epoch"], snapshot["beat"]
        self._last_heard = time.monotonic()
        self._is_current = self.is_connected = True
        books = {book["symbol"]: book for book in snapshot["symbols"]}
        before, self.latest = self.latest, {}
        updates = [self._apply(book) for book in books.values()]
        return [u for u in updates if u.trades or u[1] != before.get(u.symbol, (0, 0))[1]]

    def _request_snapshot(self) -> Any:
        asked = sorted(self._symbols) if self._symbols and len(self._symbols) < 100 else None
        request = b"@snapshot %b\n" % (json.dumps(asked).encode() if asked else b"")
        answer = bytearray()
        deadline = time.monotonic() + _SNAPSHOT_SECONDS
        with closing(self._target.dial()) as line:
            while not answer.endswith(b"\n"):
                if time.monotonic() > deadline:
                    raise TimeoutError
                request = request[line.send_some(request) :] if request else b""
                wait(line, 0.5, bool(request))
                answer += line.receive()
                if answer.startswith(b"\xff"):
                    raise ShardmarketError(f"{self._target.address} speaks ZeroMQ: give a key")
        if not answer.startswith(b"@snapshot "):
            raise ConnectionRefusedError  # too many connections, for now
        snapshot = json.loads(answer[len(b"@snapshot ") :])
        if self._symbols is not None:
            snapshot["symbols"] = [b for b in snapshot["symbols"] if b["symbol"] in self._symbols]
        return snapshot

    def _subscribe(self, port: int) -> None:
        self.close()
        self._port = port
        self._socket = self._target.zeromq_socket(zmq.SUB)
        named = [topic_of(symbol.encode()) for symbol in self._symbols or ()]
        for topic in [b""] if self._symbols is None else [HEARTBEAT, *named]:
            self._socket.subscribe(topic)
        self._socket.connect(f"tcp://{self._target.address._replace(port=port)}")

    def _apply(self, message: dict[str, Any]) -> Update:
        symbol = message["symbol"]
        known = self._trade_counts.get(symbol, 0)
        if message["trades"] and message["trades"][-1]["number"] < known:
            known = 0  # the server has begun a new day
        trades = [
            Trade(
                trade["number"], trade["time"], Decimal(trade["price"]), trade["qty"], trade["side"]
            )
            for trade in message["trades"]
            if trade["number"] > known
        ]
        missed = trades[0].number - known - 1 if trades else 0
        self._trade_counts[symbol] = trades[-1].number if trades else known
        self._numbers[symbol] = message["seq"]
        sides = ([Level(Decimal(p), qty) for p, qty in message[side]] for side in ("bids", "asks"))
        first, last = (message[name] and Decimal(message[name]) for name in ("open", "last"))
        update = Update(symbol, Depth(*sides), trades, missed, message["volume"], first, last)
        self.latest[symbol] = update
        return update
