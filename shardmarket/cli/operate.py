"""`shardmarket operate`"""

import argparse
import json
import re

from shardmarket.cli import asking, options
from shardmarket.config.flags import spelled
from shardmarket.core.commands import PHASE_NAMES
from shardmarket.errors import InputError, quoted
from shardmarket.protocol import control

# For each op: what it does, its arguments in order (`?` if optional), and its flags
_OPERATIONS = {
    "phase": ("set a symbol's phase, or every symbol's", "phase symbol?", ""),
    "define": ("replace a symbol's terms", "symbol", "tick lot reference band"),
    "limit": ("replace a client's limits", "client symbol?", "max_qty max_value max_position"),
    "block": ("cancel a client's orders, and reject its new ones", "client", ""),
    "unblock": ("let a client trade again", "client", ""),
    "cancel_all": ("cancel a client's orders", "client symbol?", "side"),
    "orders": ("list a client's open orders", "client symbol?", "side"),
    "who": ("list the connections, and what each key uses", "", ""),
    "drop": ("end a connection and its session, by its number in `who`", "connection", ""),
}


def main(arguments: list[str]) -> int:
    flags = _parser().parse_args(arguments)
    if flags.op in ("who", "drop"):
        _list_or_drop(flags)
        return 0
    _, fields, more = _OPERATIONS[flags.op]
    names = ["op", *fields.replace("?", "").split(), *more.split()]
    record = {name: getattr(flags, name) for name in names}
    events = asking.ask(asking.target_of(flags), flags.timeout, record)
    if events[0].get("reason") == "invalid":
        raise InputError(events[0]["message"])
    asking.print_objects(events)
    return 0


def _list_or_drop(flags: argparse.Namespace) -> None:
    number = getattr(flags, "connection", None)
    if number is not None and not re.fullmatch(r"[0-9]{1,18}", number):
        raise InputError(f"{quoted(number)} is not a connection's number; `operate who` lists them")
    request = control.Who(None if number is None else int(number))
    answer = asking.exchange(asking.target_of(flags), flags.timeout, request.line())
    word, _, argument = answer.decode(errors="replace").rstrip().partition(" ")
    if word != "@who":
        raise InputError(argument if word == "@error" else "this server is of an earlier release")
    if number is None:
        listing = json.loads(argument)
        asking.print_objects(
            [
                {"type": kind} | item
                for kind in ("connection", "key")
                for item in listing[f"{kind}s"]
            ]
        )


def _parser() -> argparse.ArgumentParser:
    parser = options.new_parser(
        "operate",
        "Give a running server one of an operator's commands, and print its events.",
        "OPERATION [arguments] [--to HOST:PORT] [--key FILE]",
    )
    asking.add_server(parser)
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
        for action in asking.add_server(own):
            action.default, action.help = argparse.SUPPRESS, argparse.SUPPRESS  # before or after
    return parser
