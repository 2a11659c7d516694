"""What a run says about itself at the end, on standard error."""

import time

from shardmarket.pipeline.outcome import Outcome
from shardmarket.pipeline.outputs import warn


def conclude(outcome: Outcome, started: float, shows_stats: bool) -> int:
    """Say what is left to say, and return the exit status."""
    for line in closing_lines(outcome, started, shows_stats):
        warn(line)
    return 1 if outcome.bad_records else 0


def closing_lines(outcome: Outcome, started: float, shows_stats: bool) -> list[str]:
    lines = [_stats(outcome, time.monotonic() - started)] if shows_stats else []
    if outcome.bad_records:
        lines.append(f"skipped {outcome.bad_records} bad record{'s' * (outcome.bad_records > 1)}")
    return lines


def _stats(outcome: Outcome, seconds: float) -> str:
    total = max(1, sum(outcome.shard_commands))
    loads = {
        f"shard {number}": f"  {commands:>12,} orders ({commands / total:.0%})"
        for number, commands in enumerate(outcome.shard_commands)
    }
    lines = [
        f"{outcome.records:,} orders in {seconds:.3f} s: {outcome.records / seconds:,.0f} orders/s"
    ]
    for stage, cpu in outcome.cpu_seconds.items():
        lines.append(f"  {stage:<10}{cpu:8.3f} s CPU{loads.get(stage, '')}")
    return "\n".join(lines)
