"""Flags that several subcommands share."""

import argparse
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from shardmarket.config.limits import MAX_TIME
from shardmarket.core.job import Job
from shardmarket.errors import InputError, missing_extra
from shardmarket.gateway.names import composed

if TYPE_CHECKING:
    from shardmarket.pipeline.workers import ShardLauncher

_REPORT_FLAGS = ("verbose", "median", "midpoint", "transfers", "bar_interval")
_FILE_FLAGS = ("html", "export_trades", "export_quotes", "export_bars")


def new_parser(command: str, description: str, usage: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        prog=f"shardmarket {command}",
        usage=f"%(prog)s {usage}",
        description=description,
        # A stated width spares every start the import that would ask the terminal.
        formatter_class=lambda prog: argparse.HelpFormatter(prog, max_help_position=28, width=80),
    )


def whole_number(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        try:
            if low <= int(text) <= high:
                return int(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be a whole number from {low} to {high:,}")

    return parse


def name_bytes(text: str) -> bytes:
    """A symbol from the command line, as the readers would spell it."""
    name = os.fsencode(text)
    if not text or not text.isprintable():
        raise argparse.ArgumentTypeError("must be a name")
    return name if name.isascii() else composed(name)


def add_settings(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("settings (a flag overrides the file; see docs/settings.md)")
    add = group.add_argument
    add("--config", metavar="FILE", help="a TOML file of settings")
    add("--shards", type=int, metavar="N", help="shard processes (default: by cores and input)")
    add("--batch-size", type=int, metavar="N", help="about how many records a batch holds")
    add("--commission-rate", metavar="RATE", help="paid by each side of a trade (0.01)")
    add("--max-line-bytes", type=int, metavar="N", help="longest line (65536)")
    add("--max-name-bytes", type=int, metavar="N", help="longest symbol or client name (255)")
    add("--max-symbols", type=int, metavar="N", help="most symbols (1000000)")
    add("--max-clients", type=int, metavar="N", help="most clients (10000000)")
    return group


def add_server_address(parser: argparse.ArgumentParser, name: str) -> None:
    from shardmarket.protocol.addresses import DEFAULT

    how: dict[str, Any] = {"dest": "address"} if name.startswith("-") else {"nargs": "?"}
    add = parser.add_argument
    add(name, default=DEFAULT, metavar="HOST:PORT", help="the server (%(default)s)", **how)
    add("--key", metavar="FILE", help="a NAME.key_secret file, for a server with --keys")
    add("--server-key", metavar="FILE", help="the server's public key (server.key beside --key)")


def add_cluster(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ray", metavar="ADDRESS", help="run the shards on this Ray cluster, or on a `local` one"
    )


def shard_launcher(flags: argparse.Namespace) -> AbstractContextManager["ShardLauncher | None"]:
    if not flags.ray:
        return nullcontext()
    from importlib.util import find_spec

    if flags.shards == 0:
        raise InputError("--ray needs at least one shard")
    if not find_spec("ray"):
        raise missing_extra("--ray", "ray")
    from shardmarket.pipeline.cluster import connect

    return connect(flags.ray)


def add_reports(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("statistics").add_argument
    add("-v", "--verbose", action="store_true", help="each trade, in words")
    add("-m", "--median", action="store_true", help="median trade prices, when time moves")
    add("-p", "--midpoint", action="store_true", help="midpoints, when time moves")
    add("-t", "--transfers", action="store_true", help="each client's net transfer")
    add(
        "-g",
        "--ttt",
        action="append",
        type=name_bytes,
        default=[],
        metavar="SYMBOL",
        help="a time traveler's best trade (may repeat)",
    )
    add("--totals", action="store_true", help="end-of-day totals (always on in day)")
    add("--stats", action="store_true", help="speed, CPU by stage and load by shard, on stderr")
    add = parser.add_argument_group("files (an export is CSV, or Parquet if so named)").add_argument
    add("--html", default="", metavar="PATH", help="the day's report, as one web page")
    add("--export-trades", default="", metavar="PATH", help="a row a trade")
    add("--export-quotes", default="", metavar="PATH", help="a row a change of best bid or ask")
    add("--export-bars", default="", metavar="PATH", help="OHLC, volume and VWAP by interval")
    add(
        "--bar-interval",
        type=whole_number(1, MAX_TIME),
        default=60,
        metavar="N",
        help="in the format's units of time, or records if it has none (60)",
    )


def with_reports(job: Job, flags: argparse.Namespace) -> Job:
    """The job with the statistics and files that the flags ask for."""
    rules = job.format
    for flag in ("verbose", "transfers"):
        if getattr(flags, flag) and not rules.has_clients:
            raise InputError(f"--{flag} needs clients' names, and {rules.name} records have none")
    asked: dict[str, Any] = {flag: getattr(flags, flag) for flag in _REPORT_FLAGS + _FILE_FLAGS}
    totals = (flags.totals or not rules.writes) and not job.for_api
    return job._replace(**asked, ttt=tuple(flags.ttt), totals=totals)


def check_output_files(flags: argparse.Namespace, inputs: list[str | int]) -> None:
    """Refuse before the run what would fail at its end, or destroy an input."""
    taken = {_identity(source): "the input" for source in inputs}
    for field in _FILE_FLAGS:
        flag, path = "--" + field.replace("_", "-"), getattr(flags, field)
        if not path:
            continue
        if taken.setdefault(_identity(path), flag) != flag and path != os.devnull:
            raise InputError(f"{flag} {path} would overwrite {taken[_identity(path)]}")
        if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
            fault = "is a folder" if os.path.isdir(path) else "is in a folder that does not exist"
            raise InputError(f"{flag} {path} {fault}")
        _check_extra(flag, path)


def _identity(file: str | int) -> object:
    try:
        status = os.stat(file)
    except OSError:
        return os.path.realpath(str(file))
    return status.st_dev, status.st_ino


def _check_extra(flag: str, path: str) -> None:
    from importlib.util import find_spec

    from shardmarket.reporter.exports.files import is_parquet

    if flag == "--html" and not find_spec("plotly"):
        raise missing_extra(flag, "html")
    if flag != "--html" and is_parquet(path) and not find_spec("pyarrow"):
        raise missing_extra(f"{flag} to Parquet", "parquet")
