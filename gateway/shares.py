"""Divides something that can run out among a server's keys."""

from collections.abc import Collection

from shardmarket.config.caps import NO_CAP, cap_of
from shardmarket.config.settings import Settings
from shardmarket.errors import quoted

FOR_OPERATORS = 4  # connections and sessions that each may have, however many others do

_TO_ONE_RESERVED = 10
_LEAST_RESERVE = 2  # a program often has a connection for its orders and one for market data


class Shares:
    """Each key has a reserve that no other can use. The rest goes to whoever asks first.

    `what` names a cap, and with `max_` before it the setting that gives the limit. A holder is the
    name of a key, or empty on a server with none. Operators may pass the limit by `for_operators`.
    """

    def __init__(self, what: str, settings: Settings, limit: int, for_operators: int = 0) -> None:
        self.total = 0
        self.used: dict[bytes, int] = {}
        self._what = what
        self._caps = settings.caps
        self._operators = {name.encode() for name in settings.operators}
        self._limit = limit
        self._for_operators = for_operators
        self._keys: set[bytes] = set()
        self._reserve = 0
        self._unused = 0  # of all the reserves

    def set_keys(self, names: Collection[bytes]) -> None:
        self._keys = set(names)
        count = max(1, len(self._keys))
        least = min(_LEAST_RESERVE, self._limit // (2 * count))
        self._reserve = max(1, least, self._limit // (_TO_ONE_RESERVED * count))
        self._unused = sum([self._unused_by(name) for name in self._keys])
        if len(self._keys) == 1:  # there is no other reserve for a new key to come out of
            self._unused += self._limit // (2 * _TO_ONE_RESERVED)

    def add(self, holder: bytes, amount: int) -> None:
        """A negative amount gives some back."""
        self._unused -= self._unused_by(holder)
        self.total += amount
        if used := self.used.pop(holder, 0) + amount:
            self.used[holder] = used
        self._unused += self._unused_by(holder)

    def room(self, holder: bytes) -> int:
        """How much more it may take. That may be less than none."""
        free, own = self._limit - self.total, self._unused_by(holder)
        held_back = min(self._unused - own, self._limit // 2)
        if free < own:  # a reserve is still there when operators have passed the limit
            free = min(own, free + self._operators_places())
        room = min(free, max(own, free - held_back))
        if holder in self._operators:
            return max(room, self._for_operators - self.used.get(holder, 0))
        return min(room, self.cap(holder) - self.used.get(holder, 0))

    def is_past_reserve(self, holder: bytes) -> bool:
        return self.used.get(holder, 0) > (self._reserve if holder in self._keys else 0)

    def cap(self, holder: bytes) -> int:
        is_capped = bool(holder) and holder not in self._operators
        return cap_of(self._caps, self._what, holder) if is_capped else NO_CAP

    def why_not(self, holder: bytes, amount: int = 1) -> str:
        """For a holder that has no room for so much."""
        what, used = self._what.replace("_", " "), self.used.get(holder, 0)
        if used + amount > self.cap(holder):
            return (
                f"too many {what}: the key {quoted(holder)} may have {self.cap(holder):,} "
                f"(caps.{self._what})"
            )
        if self.total + amount > self._limit:
            return f"too many {what} (max_{self._what})"
        return (
            f"too many {what}: the key {quoted(holder)} has {used:,}, and the rest are kept for "
            f"other keys (max_{self._what})"
        )

    def _operators_places(self) -> int:
        return sum([min(self.used.get(name, 0), self._for_operators) for name in self._operators])

    def _unused_by(self, holder: bytes) -> int:
        return max(0, self._reserve - self.used.get(holder, 0)) if holder in self._keys else 0
