"""Publishes market data. PUB drops for slow subscribers, so everything is numbered."""

import json
import os
from collections.abc import Iterable, Sequence

import zmq

from shardmarket.protocol.addresses import Address
from shardmarket.protocol.topics import HEARTBEAT, topic_of
from shardmarket.server.authenticator import Authenticator
from shardmarket.server.reactor import Reactor

_QUEUED_MESSAGES = 10_000


class Publisher:
    """Numbers count within an epoch. A new one begins whenever changes may have gone unsaid."""

    def __init__(self, address: Address, authenticator: Authenticator, reactor: Reactor) -> None:
        self._socket = authenticator.new_socket(zmq.XPUB)
        self._socket.hwm = _QUEUED_MESSAGES
        self._socket.maxmsgsize = 1 << 17
        self._socket.linger = 0
        self.address = authenticator.bind(self._socket, address)
        self._topics: set[bytes] = set()
        self._numbers: dict[bytes, int] = {}
        self._changed: set[bytes] = set()  # since the last heartbeat
        self._epoch = ""
        self._beats = 0
        self.new_epoch()
        reactor.watch(self._socket, self._note_subscription)

    def has_subscribers(self) -> bool:
        return bool(self._topics)

    def new_epoch(self) -> None:
        self._epoch = os.urandom(8).hex()
        self._numbers, self._changed, self._beats = {}, set(), 0

    def publish(self, updates: Iterable[tuple[bytes, bytes]]) -> None:
        for symbol, fields in updates:
            self._numbers[symbol] = self._numbers.get(symbol, 0) + 1
            self._changed.add(symbol)
            self._socket.send(topic_of(symbol), zmq.SNDMORE)
            self._socket.send(self._numbered(symbol, fields))

    def beat(self, commands: int, trades: int) -> None:
        """Lets a subscriber notice the loss of a symbol's last message."""
        self._beats += 1
        latest = {symbol.decode(): self._numbers[symbol] for symbol in self._changed}
        self._changed = set()
        heartbeat = {"epoch": self._epoch, "beat": self._beats, "latest": latest}
        heartbeat |= {"commands": commands, "trades": trades}
        self._socket.send_multipart([HEARTBEAT, json.dumps(heartbeat).encode()])

    def snapshot(self, request: bytes, books: Sequence[tuple[bytes, bytes]]) -> bytes:
        """The answer to `@snapshot`, whose argument may be a JSON list of symbols."""
        try:
            wanted = {symbol.encode() for symbol in json.loads(request)} if request else None
        except (ValueError, TypeError, AttributeError, RecursionError):
            return b"@error @snapshot takes a JSON list of symbols, or nothing\n"
        chosen = [self._numbered(*book) for book in books if wanted is None or book[0] in wanted]
        place = self._epoch.encode(), self._beats, self.address.port, b",".join(chosen)
        return b'@snapshot {"epoch":"%b","beat":%d,"port":%d,"symbols":[%b]}\n' % place

    def _numbered(self, symbol: bytes, fields: bytes) -> bytes:
        number = self._numbers.get(symbol, 0)
        return b'{"epoch":"%b","seq":%d,%b' % (self._epoch.encode(), number, fields[1:])

    def _note_subscription(self) -> None:
        message = self._socket.recv()
        if message[:1] != b"\1":
            self._topics.discard(message[1:])
            return
        if not self._topics:
            self.new_epoch()  # nothing was published while nobody listened
        self._topics.add(message[1:])
