"""Who is connected at any door, for the log and for `operate who` and `operate drop`."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from shardmarket.protocol.clock import Clock
from shardmarket.server.link import Link
from shardmarket.server.log import Log

Usage = Mapping[str, Mapping[bytes, int]]  # of each thing that can run out, by key


class Keeper(Protocol):
    """The acceptor that has a link."""

    def describe(self, link: Link) -> dict[str, Any]: ...

    def expel(self, link: Link, cause: str) -> None: ...


class _Member(NamedTuple):
    number: int
    keeper: Keeper
    since: float


class Roster:
    def __init__(self, clock: Clock, log: Log, usage: Callable[[], Usage]) -> None:
        self._clock = clock
        self._log = log
        self._usage = usage
        self._members: dict[Link, _Member] = {}
        self._count = 0

    def enter(self, link: Link, keeper: Keeper) -> None:
        self._count += 1
        self._members[link] = _Member(self._count, keeper, self._clock.monotonic())

    def leave(self, link: Link) -> None:
        del self._members[link]

    def note(self, link: Link, happening: str, detail: str = "") -> None:
        """A line in the log."""
        number = f"connection {self._members[link].number}, " if link in self._members else ""
        text = f"{happening} {number}{link.title()}"
        self._log.say_of(link.key_name, f"{text}: {detail}" if detail else text)

    def drop(self, number: int, asker: Link) -> bool:
        """False if no other connection has this number."""
        for link, member in self._members.items():
            if member.number == number and link is not asker:
                member.keeper.expel(link, f"an operator, {asker.title()}, ended it")
                return True
        return False

    def listing(self) -> dict[str, Any]:
        usage = {"connections": Counter(link.key_name for link in self._members), **self._usage()}
        now = self._clock.monotonic()
        connections = [
            {"connection": number, "key": _text(link.key_name), "from": link.origin}
            | {"seconds": round(now - since)}
            | keeper.describe(link)
            for link, (number, keeper, since) in self._members.items()
        ]
        keys = [
            {"key": _text(name)} | {what: used.get(name, 0) for what, used in usage.items()}
            for name in sorted({name for used in usage.values() for name in used})
        ]
        return {"connections": connections, "keys": keys}


def _text(key_name: bytes) -> str:
    return key_name.decode(errors="replace")
