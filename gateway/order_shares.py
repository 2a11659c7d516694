"""Holds each key to its share of open orders, though only the shards know how many it has.

An order is admitted if there is room even should all unanswered ones rest. Where only the answers
can tell, the key waits for them, so that it is not refused for orders that have traded.
"""

from collections import deque
from collections.abc import Collection, Sequence
from typing import Final, final

from mypy_extensions import i64

from shardmarket.config.limits import MAX_PEAKS
from shardmarket.config.settings import Settings
from shardmarket.core.commands import BOUNDS_PEAKS, MODIFY, NEW, Command
from shardmarket.errors import BadRecord
from shardmarket.gateway.shares import Shares

_NOBODY: Final[i64] = -1


@final
class OrderShares:
    def __init__(self, settings: Settings, names: list[bytes]) -> None:
        """`names` are the clients'. A key's orders are those of the client of its name."""
        self.counted: Final = Shares("open_orders", settings, settings.max_open_orders)
        self._at_most: Final = Shares("open_orders", settings, settings.max_open_orders)
        self._names: Final = names
        self._unanswered: Final[deque[dict[bytes, int]]] = deque()  # what each entry may add
        self._unsealed: dict[bytes, int] = {}
        self._largest: Final[dict[bytes, int]] = {}  # order, of each key that has had icebergs
        # Of the client whose commands are being read, so that most need no look-up
        self._client: i64 = _NOBODY
        self._name = b""
        self._room: i64 = 0
        self._charged: i64 = 0
        self._margin: i64 = 1

    def set_keys(self, names: Collection[bytes]) -> None:
        self._settle()
        self.counted.set_keys(names)
        self._at_most.set_keys(names)

    def must_wait(self, name: bytes) -> bool:
        self._settle()
        room = self._at_most.room(name)
        if room >= self._largest.get(name, 1):
            return False
        has_unanswered = name in self._unsealed or any([name in e for e in self._unanswered])  # noqa: C419
        return has_unanswered or room < 1 <= self.counted.room(name)

    def check(self, order: Command) -> None:
        """For an order that may rest."""
        self._turn_to(order.client)
        load = _load_of(order)
        if load > self._room - self._charged:
            self._settle()
            raise BadRecord(self._at_most.why_not(self._name, load))

    def charge(self, command: Command, may_rest: bool) -> bool:
        """For each command that is admitted. False if its client's next must wait."""
        self._turn_to(command.client)
        if command.op == NEW and may_rest:
            load = _load_of(command)
            self._charged += load
            if command.peak and max(load, 2) > self._margin:
                self._margin = self._largest[self._name] = max(load, i64(2))
        elif command.op == MODIFY and self._margin > 1:  # it may give an iceberg more peaks
            most, room = min(command.qty, i64(MAX_PEAKS)), max(self._room - self._charged, i64(0))
            if most > room:
                command.flags |= BOUNDS_PEAKS
                command.peak = room
            self._charged += min(most, room)
        return self._room - self._charged >= self._margin

    def seal(self) -> None:
        self._settle()
        self._unanswered.append(self._unsealed)
        self._unsealed = {}

    def note_answer(self, loads: Sequence[tuple[int, int]]) -> None:
        """To the oldest unanswered entry. With none, these are all the loads at a start."""
        self._settle()
        is_start = not self._unanswered
        if not is_start:
            for name, charged in self._unanswered.popleft().items():
                self._at_most.add(name, -charged)
        for client, load in loads:
            name = self._names[client]
            change = load - self.counted.used.get(name, 0)
            self.counted.add(name, change)
            self._at_most.add(name, change)
            if is_start:
                self._largest[name] = 2  # any of its orders may be an iceberg

    def _turn_to(self, client: i64) -> None:
        if client != self._client:
            self._settle()
            self._client, self._name = client, self._names[client]
            self._room = self._at_most.room(self._name)
            self._margin = self._largest.get(self._name, 1)

    def _settle(self) -> None:
        if self._client != _NOBODY:
            self._unsealed[self._name] = self._unsealed.get(self._name, 0) + self._charged
            self._at_most.add(self._name, self._charged)
            self._client, self._charged = _NOBODY, 0


def _load_of(order: Command) -> i64:
    return min((order.qty - 1) // order.peak + 1, i64(MAX_PEAKS)) if order.peak else i64(1)
