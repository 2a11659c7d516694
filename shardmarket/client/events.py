"""A `jsonl` server's events, as a client reads them."""

import json
from typing import Any


def parse_events(lines: bytes) -> list[Any]:
    events: list[Any] = json.loads(b"[%b]" % lines[:-1].replace(b"\n", b","))
    return events


def last_operations_events(events: list[Any]) -> list[Any]:
    """The last `applied` or refusal, and what follows from the same command."""
    answers = (n for n, e in enumerate(events) if e["type"] in ("applied", "rejected"))
    own = events[max(answers) :]
    return [event for event in own if event["seq"] == own[0]["seq"]]
