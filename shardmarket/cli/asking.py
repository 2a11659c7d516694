"""What the commands that put questions to a server share."""

import argparse
import json
import time
from collections.abc import Iterable
from contextlib import closing
from typing import Any

from shardmarket.api.records import as_line
from shardmarket.cli import options
from shardmarket.client.connector import Connector, new_session
from shardmarket.client.dialing import Target
from shardmarket.client.events import last_operations_events, parse_events
from shardmarket.errors import InputError, ShardmarketError
from shardmarket.pipeline.outputs import ProcessOutputs
from shardmarket.protocol.clock import Clock

_USUAL_TIMEOUT = 30.0
_RETRY_SECONDS = 0.05


def add_server(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    before = len(parser._actions)
    options.add_server_address(parser, "--to")
    parser.add_argument(
        "--timeout",
        type=float,
        default=_USUAL_TIMEOUT,
        metavar="S",
        help="how long to try to connect (30)",
    )
    return parser._actions[before:]


def target_of(flags: argparse.Namespace) -> Target:
    return Target.of(flags.address, flags.key, flags.server_key)


def ask(target: Target, timeout: float, record: dict[str, Any]) -> list[Any]:
    """The operation's events.

    It may speak as a client that is away. It confirms nothing, so that one's news waits on.
    """
    session = new_session(None, cancel_on_disconnect=False)
    session.confirms_bulk = False
    with closing(Connector(session, target, timeout, Clock())) as connector:
        connector.connect()
        if (format := session.terms["format"]) != "jsonl":
            raise InputError(f"{record['op']} needs a jsonl market, and this is a {format} one")
        connector.send(as_line(record))
        connector.settle()
        return last_operations_events(parse_events(session.borrow_output()))


def exchange(target: Target, timeout: float, request: bytes) -> bytes:
    """A control line's answer, with no session."""
    deadline, fault = time.monotonic() + timeout, "no answer"
    while time.monotonic() < deadline:
        try:
            with closing(target.dial()) as wire:
                unsent, answer = request, b""
                while not answer.endswith(b"\n") and time.monotonic() < deadline:
                    unsent = unsent[wire.send_some(unsent) :] if unsent else b""
                    wire.wait(0.1, bool(unsent))
                    answer += wire.receive()
                if answer.endswith(b"\n"):
                    return answer
        except OSError as error:
            fault = error.strerror or str(error)
            time.sleep(_RETRY_SECONDS)
    raise ShardmarketError(f"can't reach {target.address} in {timeout:g} s: {fault}")


def print_objects(objects: Iterable[Any]) -> None:
    for item in objects:
        line = json.dumps(item, separators=(",", ":"), ensure_ascii=False)
        ProcessOutputs().write(f"{line}\n".encode())
