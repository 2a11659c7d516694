"""The time, for those who may not look at a clock themselves."""

import time


class Clock:
    """In seconds. The simulator has its own."""

    def monotonic(self) -> float:
        return time.monotonic()

    def unix(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
