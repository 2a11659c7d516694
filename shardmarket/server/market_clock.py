"""The market's time under `--clock gateway`."""

import math

from shardmarket.core.commands import NO_TIME
from shardmarket.pipeline.job import Job
from shardmarket.protocol.clock import Clock

_TOLERATED_SECONDS = 2


class MarketClock:
    """Unix time, plus a lead if the market's time was ever ahead of that.

    Time can't go back, and records may have left it far ahead, in nanoseconds, say. With the lead
    it runs on from there, and orders' expiry times are moved by as much.
    """

    def __init__(self, job: Job, clock: Clock) -> None:
        self.lead = 0
        self._clock = clock
        self._rate = job.format.clock_rate
        self._runs = job.settings.clock == "gateway" and job.format.has_clock

    def now(self, market_time: int) -> int:
        if not self._runs:
            return NO_TIME
        unix = int(self._clock.unix() * self._rate)
        if market_time - (unix + self.lead) > _TOLERATED_SECONDS * self._rate:
            self.lead = market_time - unix
        return unix + self.lead

    def seconds_until(self, time: int) -> float:
        if not self._runs or time == NO_TIME:
            return math.inf
        return (time - self.lead) / self._rate - self._clock.unix()
