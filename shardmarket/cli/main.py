"""Picks the subcommand, and turns failures and signals into messages and exit statuses."""

import os
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from types import FrameType
from typing import NoReturn

import shardmarket
from shardmarket.errors import InputError, ShardmarketError, quoted
from shardmarket.pipeline.environment import tune_memory
from shardmarket.pipeline.outputs import ProcessOutputs, warn

_COMMANDS = {
    "run": "match a file or a stream of orders",
    "generate": "write a seeded, realistic order stream",
    "serve": "run a market that stays up, with a journal",
    "send": "send orders to a server, each exactly once",
    "watch": "show a serving market in the terminal",
    "replay": "print a server's events and reports again, from its journal",
    "keygen": "make keys, to serve beyond this host",
}


class _Signalled(BaseException):
    """Unwinds the stack, so that every worker and socket file is cleaned up."""


def main() -> NoReturn:
    run_to_exit(lambda: _dispatch(sys.argv[1:]))


def run_to_exit(work: Callable[[], int]) -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, _unwind)
    tune_memory()
    try:
        status = work()
    except ShardmarketError as error:
        if str(error):
            warn(str(error))
        status = error.exit_status
    except MemoryError:
        warn("shardmarket: out of memory")
        status = ShardmarketError.exit_status
    except OSError as error:
        warn(f"shardmarket: {error}")
        status = ShardmarketError.exit_status
    except _Signalled as signalled:
        status = 128 + signalled.args[0]
    os._exit(
        status
    )  # all is written; freeing the books one by one would only keep the user waiting


def _unwind(number: int, _frame: FrameType | None) -> None:
    raise _Signalled(number)


def _dispatch(arguments: list[str]) -> int:
    first = arguments[0] if arguments else ""
    if first in _COMMANDS:
        status: int = import_module(f"shardmarket.cli.{first}").main(arguments[1:])
        return status
    if first in ("-V", "--version"):
        ProcessOutputs().write(f"{_version()}\n".encode())
    elif first in ("-h", "--help", "help"):
        ProcessOutputs().write(f"{_usage()}\n".encode())
    else:
        hint = f"; to match a file, say `shardmarket run {first}`" if os.path.isfile(first) else ""
        complaint = f"\n\nshardmarket: unknown command {quoted(first)}{hint}" if first else ""
        raise InputError(_usage() + complaint)
    return 0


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
