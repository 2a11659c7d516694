"""What every kind of pipeline offers, and what it tells at the end."""

from typing import NamedTuple, Protocol

from shardmarket.core.messages import Routed


class Outcome(NamedTuple):
    records: int
    bad_records: int
    shard_commands: list[int]
    cpu_seconds: dict[str, float]  # by stage


def joined(outcomes: list[Outcome]) -> Outcome:
    """Of reporters that shared a run. Each saw the shards' CPU time at its own last batch."""
    records, bad_records, commands, seconds = zip(*outcomes, strict=True)
    names = dict.fromkeys(name for each in seconds for name in each)
    return Outcome(
        sum(records),
        sum(bad_records),
        [sum(shard) for shard in zip(*commands, strict=True)],
        {name: max(each.get(name, 0) for each in seconds) for name in names},
    )


class Pipeline(Protocol):
    """Carries batches from the gateway to the outputs. Any method may raise their errors."""

    def submit(self, routed: Routed) -> None: ...

    def wait_until_readable(self, fd: int) -> None:
        """Wait for input without missing a failure meanwhile."""

    def finish(self) -> Outcome:
        """Wait until every batch has been reported."""

    def abort(self) -> None:
        """The input failed: report every batch so far, but no end of day."""
