"""Slows a key that sends more commands in a second than its cap. Nothing is refused for that."""

import math

from shardmarket.config.caps import NO_CAP, cap_of
from shardmarket.config.settings import Settings
from shardmarket.protocol.clock import Clock

_LEAST_WAIT_SECONDS = 0.01  # so that a slowed key's commands still share a sync


class RateCaps:
    """A key may send up to a second's worth at once."""

    def __init__(self, settings: Settings, clock: Clock) -> None:
        self.is_lifted = False
        self._caps = settings.caps
        self._operators = {name.encode() for name in settings.operators}
        self._clock = clock
        self._rates: dict[bytes, int] = {b"": NO_CAP}
        self._paid_until: dict[bytes, float] = {}  # when its commands so far are within the rate

    def allowance(self, key_name: bytes) -> int:
        """How many it may send now."""
        rate = self._rate(key_name)
        if rate == NO_CAP or self.is_lifted:
            return NO_CAP
        unused = min(1.0, self._clock.monotonic() - self._paid_until.get(key_name, -math.inf))
        return int(unused * rate) if unused >= _LEAST_WAIT_SECONDS else 0

    def charge(self, key_name: bytes, commands: int) -> None:
        if (rate := self._rate(key_name)) != NO_CAP:
            since = max(self._paid_until.get(key_name, -math.inf), self._clock.monotonic() - 1.0)
            self._paid_until[key_name] = since + commands / rate

    def patience(self) -> float:
        """How long until a key that is out of allowance has some again."""
        now, seconds = self._clock.monotonic(), math.inf
        for key_name, paid_until in self._paid_until.items():
            wait = paid_until + max(_LEAST_WAIT_SECONDS, 1 / self._rates[key_name]) - now
            if wait > -_LEAST_WAIT_SECONDS:  # it may have come due since it was last asked
                seconds = min(seconds, wait)
        return seconds

    def _rate(self, key_name: bytes) -> int:
        if key_name not in self._rates:
            rate = cap_of(self._caps, "commands_per_second", key_name)
            self._rates[key_name] = NO_CAP if key_name in self._operators else rate
        return self._rates[key_name]
