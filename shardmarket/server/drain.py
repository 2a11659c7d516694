"""Decides when a stopping server has taken all that had arrived."""

from shardmarket.protocol.clock import Clock

MOST_BYTES = 16 << 20  # from one link: more than the buffers at both of its ends hold

_QUIET_SECONDS = 0.1
_PATIENT_SECONDS = 2.0  # after this a steady trickle no longer keeps it up
_CONGESTED_SECONDS = 5.0  # nor, after this, does a client that won't read its answers


class Drain:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._began = self._last_busy = clock.monotonic()

    def is_over(self, has_input: bool, has_backlog: bool) -> bool:
        """Ask just after the links were read."""
        now = self._clock.monotonic()
        if has_input or (has_backlog and now - self._began < _CONGESTED_SECONDS):
            self._last_busy = now
            return False
        return now - self._last_busy > _QUIET_SECONDS or now - self._began > _PATIENT_SECONDS
