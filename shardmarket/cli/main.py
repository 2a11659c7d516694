"""Picks the subcommand."""

import os
import sys
from importlib import import_module
from typing import NoReturn

import shardmarket
from shardmarket.errors import InputError, quoted
from shardmarket.pipeline.exiting import run_to_exit
from shardmarket.pipeline.outputs import ProcessOutputs

_COMMANDS = {
    "run": "match a file or a stream of orders",
    "generate": "write a seeded, realistic order stream",
    "serve": "run a market that stays up, with a journal",
    "send": "send orders to a server, each exactly once",
    "watch": "show a serving market in the terminal",
    "account": "print a client's positions, cash and fees",
    "fills": "print a client's past fills",
    "replay": "print a server's events and reports again, from its journal",
    "operate": "set a serving market's phases, terms, limits and blocks",
    "roll": "make the next day's data folder, with the open orders",
    "check": "check a data folder or its backup for damage",
    "keygen": "make keys, to serve beyond this host",
}


def main() -> NoReturn:
    run_to_exit(lambda: _dispatch(sys.argv[1:]))


def _dispatch(arguments: list[str]) -> int:
    first = arguments[0] if arguments else ""
    if first in _COMMANDS:
        return _run_command(first, arguments[1:])
    if first in ("-V", "--version"):
        ProcessOutputs().write(f"{_version()}\n".encode())
    elif first in ("-h", "--help", "help"):
        ProcessOutputs().write(f"{_usage()}\n".encode())
    else:
        hint = f"; to match a file, say `shardmarket run {first}`" if os.path.isfile(first) else ""
        complaint = f"\n\nshardmarket: unknown command {quoted(first)}{hint}" if first else ""
        raise InputError(_usage() + complaint)
    return 0


def _run_command(name: str, arguments: list[str]) -> int:
    from shardmarket.cli.options import HelpShown

    try:
        status: int = import_module(f"shardmarket.cli.{name}").main(arguments)
    except HelpShown:
        return 0
    return status


def _usage() -> str:
    commands = "".join(f"  {name:<10}{purpose}\n" for name, purpose in _COMMANDS.items())
    return (
        "usage: shardmarket COMMAND [options]\n\n"
        f"A stock exchange, sharded over processes.\n\ncommands:\n{commands}\n"
        "`shardmarket COMMAND --help` tells more. `shardmarket --version` names the build."
    )


def _version() -> str:
    from shardmarket.shards import matcher

    interpreted = matcher.__file__.endswith(".py")
    build = "interpreted: installed without a C compiler" if interpreted else "compiled with mypyc"
    return f"shardmarket {shardmarket.__version__} ({build})"
