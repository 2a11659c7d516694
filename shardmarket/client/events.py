"""A `jsonl` server's events, as a client reads them."""

import json
from typing import Any

from shardmarket.errors import InputError


def parse_events(lines: bytes) -> list[Any]:
    events: list[Any] = json.loads(b"[%b]" % lines[:-1].replace(b"\n", b","))
    return events


def last_operations_events(events: list[Any]) -> list[Any]:
    """The last `applied` or refusal, and what follows from the same command."""
    answers = (n for n, e in enumerate(events) if e["type"] in ("applied", "rejected"))
    own = events[max(answers) :]
    return [event for event in own if event["seq"] == own[0]["seq"]]


def answer_in(operations_events: list[Any]) -> list[Any]:
    """What follows `applied`. Raises InputError if the operation was refused."""
    first, *answer = operations_events
    if first["type"] == "rejected":
        raise InputError(first["message"])
    return answer
