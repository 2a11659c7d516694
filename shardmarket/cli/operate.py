"""`shardmarket operate`"""

import argparse
import json
from contextlib import closing

from shardmarket.api.records import as_line
from shardmarket.cli import options
from shardmarket.client.connector import Connector, new_session
from shardmarket.client.dialing import Target
from shardmarket.client.events import last_operations_events, parse_events
from shardmarket.config.flags import spelled
from shardmarket.core.commands import PHASE_NAMES
from shardmarket.errors import InputError
from shardmarket.pipeline.outputs import ProcessOutputs
from shardmarket.protocol.clock import Clock

# For each op: what it does, its arguments in order (`?` if optional), and its flags
_OPERATIONS = {
    "phase": ("set a symbol's phase, or every symbol's", "phase symbol?", ""),
    "define": ("replace a symbol's terms", "symbol", "tick lot reference band"),
    "limit": ("replace a client's limits", "client symbol?", "max_qty max_value max_position"),
    "block": ("cancel a client's orders, and reject its new ones", "client", ""),
    "unblock": ("let a client trade again", "client", ""),
    "cancel_all": ("cancel a client's orders", "client symbol?", "side"),
    "orders": ("list a client's open orders", "client symbol?", "side"),
}
_DEFAULTS = {"address": None, "key": None, "server_key": None, "timeout": 30.0}


def main(arguments: list[str]) -> int:
    given = options.given(_parser().parse_args(arguments))
    how = {name: given.pop(name, default) for name, default in _DEFAULTS.items()}
    target = Target.of(how["address"], how["key"], how["server_key"])
    for event in last_operations_events(parse_events(_ask(target, how["timeout"], given))):
        if event.get("reason") == "invalid":
            raise InputError(event["message"])
        line = json.dumps(event, separators=(",", ":"), ensure_ascii=False)
        ProcessOutputs().write(f"{line}\n".encode())
    return 0


def _ask(target: Target, timeout: float, record: dict[str, str]) -> bytes:
    """It may speak as a client that is away. It confirms nothing, so that one's news waits on."""
    session = new_session(None, cancel_on_disconnect=False)
    session.confirms_bulk = False
    with closing(Connector(session, target, timeout, Clock())) as connector:
        connector.connect()
        if (format := session.terms["format"]) != "jsonl":
            raise InputError(f"operate needs a jsonl market, and this is a {format} one")
        connector.send(as_line(record))
        connector.settle()
        return session.borrow_output()


def _parser() -> argparse.ArgumentParser:
    parser = options.new_parser(
        "operate",
        "Give a running server one of an operator's commands, and print its events.",
        "OPERATION [arguments] [--to HOST:PORT] [--key FILE]",
    )
    _add_server(parser)
    operations = parser.add_subparsers(
        dest="op", required=True, metavar="OPERATION", prog=parser.prog
    )
    for op, (purpose, fields, flags) in _OPERATIONS.items():
        own = operations.add_parser(op, help=purpose, description=purpose.capitalize() + ".")
        for field in fields.split():
            name = field.rstrip("?")
            choices = PHASE_NAMES if name == "phase" else None
            own.add_argument(name, nargs="?" if field != name else None, choices=choices)
        for flag in flags.split():
            own.add_argument(spelled(flag))
        for action in _add_server(own):
            action.default, action.help = argparse.SUPPRESS, argparse.SUPPRESS  # before or after
    return parser


def _add_server(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    before = len(parser._actions)
    options.add_server_address(parser, "--to")
    parser.add_argument(
        "--timeout", type=float, metavar="S", help="how long to try to connect (30)"
    )
    return parser._actions[before:]
