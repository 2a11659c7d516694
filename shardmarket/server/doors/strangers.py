"""The pool of connections that have shown no key yet. A newcomer always gets a place in it."""

import ipaddress
from typing import Generic, Protocol, TypeVar

from shardmarket.protocol.addresses import Address
from shardmarket.server.doors.groups import Groups
from shardmarket.server.doors.peer_limits import Room
from shardmarket.server.log import Log
from shardmarket.server.server import BEAT_SECONDS

_SECONDS_TO_SHOW_A_KEY = 5
_COMPARED = 16  # of the oldest, for which to let go


class Stranger(Protocol):
    address: Address

    def progress(self) -> int:
        """How far its handshake has come. It counts our own bytes, which a peer can't pad."""

    def hang_up(self) -> None: ...


Waiting = TypeVar("Waiting", bound=Stranger)


class Strangers(Generic[Waiting]):
    """Time is counted in beats, so that nobody is blamed for a pause of the server's own."""

    def __init__(self, door_name: str, room: Room, log: Log) -> None:
        self.arrivals: dict[Waiting, int] = {}  # the beat of each, oldest first
        self._by_source: Groups[Waiting] = Groups()
        self._door_name = door_name
        self._room = room
        self._log = log
        self._beats = 0

    def add(self, stranger: Waiting, key_holders: int) -> None:
        while len(self.arrivals) >= self._room.for_strangers(key_holders):
            self._drop(self._least_promising(), "too many connections have shown no key")
        self.arrivals[stranger] = self._beats
        self._by_source.add(stranger, source_of(stranger.address.host))

    def discard(self, stranger: Waiting) -> None:
        self.arrivals.pop(stranger, None)
        self._by_source.discard(stranger)

    def tick(self) -> None:
        self._beats += 1
        for stranger, arrival in list(self.arrivals.items()):
            if (self._beats - arrival) * BEAT_SECONDS > _SECONDS_TO_SHOW_A_KEY:
                self._drop(stranger, f"it showed no key in {_SECONDS_TO_SHOW_A_KEY} seconds")

    def _least_promising(self) -> Waiting:
        """The younger half is spared, since a newcomer has had no time to get anywhere."""
        crowd = self._by_source.largest()
        oldest = crowd[: min(_COMPARED, (len(crowd) + 1) // 2)]
        return min(oldest, key=lambda stranger: stranger.progress())

    def _drop(self, stranger: Waiting, cause: str) -> None:
        self.discard(stranger)
        self._log.say_of(b"", f"dropped a {self._door_name} from {stranger.address}: {cause}")
        stranger.hang_up()


def source_of(host: str) -> str:
    """One IPv6 host commonly has a whole /64 of addresses."""
    if ":" not in host:
        return host
    address = ipaddress.IPv6Address(host)
    return str(address.ipv4_mapped or address.packed[:8].hex())
