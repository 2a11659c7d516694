"""Slows a key whose comings and goings keep handing the same unread events around."""

from shardmarket.protocol.clock import Clock

_SECONDS_AN_EVENT = 0.00004  # about ten times what it takes, so a crash loop gets a tenth of a core
_FREE_SECONDS = 5.0
_LONGEST_WAIT_SECONDS = 5.0


class ReconnectCosts:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._paid_until: dict[bytes, float] = {}

    def charge(self, key_name: bytes, events: int) -> None:
        now = self._clock.monotonic()
        until = max(self._paid_until.get(key_name, now), now) + events * _SECONDS_AN_EVENT
        self._paid_until[key_name] = min(until, now + _FREE_SECONDS + _LONGEST_WAIT_SECONDS)

    def must_wait(self, key_name: bytes) -> bool:
        """Before its next connection gets a session."""
        until = self._paid_until.get(key_name)
        return until is not None and until > self._clock.monotonic() + _FREE_SECONDS
