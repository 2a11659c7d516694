"""What every kind of pipeline offers, and what it tells at the end."""

from typing import NamedTuple, Protocol

from shardmarket.core.messages import Routed


class Outcome(NamedTuple):
    records: int
    bad_records: int
    shard_commands: list[int]
    cpu_seconds: dict[str, float]  # by stage


class Pipeline(Protocol):
    """Carries batches from the gateway to the outputs. Any method may raise their errors."""

    def submit(self, routed: Routed) -> None: ...

    def wait_until_readable(self, fd: int) -> None:
        """Wait for input without missing a failure meanwhile."""

    def finish(self) -> Outcome:
        """Wait until every batch has been reported."""

    def abort(self) -> None:
        """The input failed: report every batch so far, but no end of day."""
