"""When a silent connection calls for a heartbeat, a test request, or its end."""

from typing import Final, final

from mypy_extensions import i64

NOTHING: Final[i64] = 0
HEARTBEAT: Final[i64] = 1
TEST_REQUEST: Final[i64] = 2
GIVE_UP: Final[i64] = 3

_ALLOWANCE: Final = 1.2  # of the interval, for the time on the wire
_EARLY_SECONDS: Final = 0.25  # half a tick: the last heartbeat left just after one


@final
class Heartbeats:
    """Times are seconds on a steady clock."""

    def __init__(self, now: float) -> None:
        self.interval = 0.0  # none asks for no heartbeats
        self.last_sent = now
        self._last_heard = now
        self._tested_at: float | None = None

    def hear(self, now: float) -> None:
        self._last_heard = now
        self._tested_at = None

    def put_off(self, now: float) -> None:
        """The client can't answer what we have yet to send."""
        if self._tested_at is None:
            self._last_heard = now
        else:
            self._tested_at = now

    def due(self, now: float) -> i64:
        if not self.interval:
            return NOTHING
        if self._tested_at is not None:
            return GIVE_UP if now - self._tested_at >= self.interval * _ALLOWANCE else NOTHING
        if now - self._last_heard >= self.interval * _ALLOWANCE:
            self._tested_at = self.last_sent = now
            return TEST_REQUEST
        if now - self.last_sent >= self.interval - _EARLY_SECONDS:
            self.last_sent = now
            return HEARTBEAT
        return NOTHING
