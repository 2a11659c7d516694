"""Bounds the output that is kept for all sessions together, at the cost of the key that has most.

First that key's sessions with no connection end, the longest idle first. If that is not enough, its
records wait until it has read more, and its connection with most unread is dropped if it stalls.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from shardmarket.config.settings import Settings
from shardmarket.gateway.shares import Shares
from shardmarket.server.sessions.connection import Connection
from shardmarket.server.sessions.session import Session
from shardmarket.server.sessions.unread_limit import OVER_LIMIT_SECONDS

_USUAL_LIMIT = 128 << 20
_LIMITS_OF_ONE_CLIENT = 4
_REVIEWS_TO_THE_LIMIT = 16
_LITTLE_BYTES = 1 << 16


class Verdict(NamedTuple):
    sessions_to_end: list[Session]
    connections_to_drop: list[Connection]


class KeptOutput:
    def __init__(self, settings: Settings) -> None:
        usual = max(_USUAL_LIMIT, _LIMITS_OF_ONE_CLIENT * settings.max_unread_bytes)
        self.used: Counter[bytes] = Counter()  # at the last review
        self.held: set[bytes] = set()  # the keys whose records wait
        self.limit = settings.max_kept_bytes or usual
        self._caps = Shares("kept_bytes", settings, self.limit)
        self._room = 0  # for more, before the next review

    def holds(self, connection: Connection) -> bool:
        """With no keys, all have one name, so only those wait that have much unread themselves."""
        key_name = connection.link.key_name
        return key_name in self.held and (
            bool(key_name) or connection.unread_bytes() > _LITTLE_BYTES
        )

    def is_due_after(self, new_bytes: int) -> bool:
        self._room -= new_bytes
        return self._room < 0 or bool(self.held)

    def review(
        self, connections: Iterable[Connection], detached: list[Session], now: float
    ) -> Verdict:
        attached: dict[bytes, list[Connection]] = {}
        idle: dict[bytes, list[Session]] = {}
        self.used, self.held, verdict = Counter(), set(), Verdict([], [])
        for connection in connections:
            attached.setdefault(connection.link.key_name, []).append(connection)
            self.used[connection.link.key_name] += connection.unread_bytes()
        for session in detached:
            idle.setdefault(session.sender.key_name, []).append(session)
            self.used[session.sender.key_name] += session.stream.kept_bytes
        over_limit = sum(self.used.values()) - self.limit
        least_cap = self.limit
        for key_name, used in self.used.most_common():
            least_cap = min(least_cap, self._caps.cap(key_name))
            excess = min(used, max(over_limit, used - self._caps.cap(key_name)))
            if excess > 0:
                freed = _end_some(idle.get(key_name, []), excess, now, verdict)
                over_limit -= max(excess, freed)
                if freed < excess:
                    self.held.add(key_name)
                    _drop_stalled(attached.get(key_name, []), now, verdict)
        self._room = least_cap // _REVIEWS_TO_THE_LIMIT
        return verdict


def _end_some(idle: list[Session], excess: int, now: float, verdict: Verdict) -> int:
    """Returns what that frees. The last to lose its connection gets a moment to come back."""
    is_fresh = bool(idle) and now - idle[-1].detached_at < OVER_LIMIT_SECONDS
    freed = 0
    for session in idle[:-1] if is_fresh else idle:
        if freed < excess and session.stream.kept_bytes:
            freed += session.stream.kept_bytes
            verdict.sessions_to_end.append(session)
    return freed


def _drop_stalled(connections: list[Connection], now: float, verdict: Verdict) -> None:
    if connections:
        largest = max(connections, key=lambda connection: connection.unread_bytes())
        if largest.unread_bytes() and now - largest.last_progress > OVER_LIMIT_SECONDS:
            verdict.connections_to_drop.append(largest)
