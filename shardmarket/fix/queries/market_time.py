"""The market's times as UTC, which they are only under `--clock gateway`."""

from shardmarket.fix.codec.values import timestamp

_YEAR_10_000 = 253_402_300_800_000


class MarketTime:
    def __init__(self, clock: str) -> None:
        self.is_utc = clock == "gateway"

    def stamp(self, time: int | str) -> bytes:
        """A FIX timestamp, or nothing if the time is of another kind."""
        return timestamp(int(time)) if self.is_utc and int(time) < _YEAR_10_000 else b""
