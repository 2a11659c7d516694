"""Flags that belong to one format."""

import argparse
import os
import re

from shardmarket.cli.options import name_bytes, whole_number
from shardmarket.core.job import Job
from shardmarket.errors import InputError

_OWNERS = {
    "csv": ("inet",),
    "book": ("inet",),
    "times": ("inet",),
    "symbol": ("feed", "lobster"),
    "all_symbols": ("feed",),
    "binary": ("feed",),
    "every": ("feed",),
    "out_dir": ("feed",),
    "levels": ("lobster",),
}


def add_format_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("inet").add_argument
    add("--csv", action="store_true", help="report actions as CSV")
    add("--book", action="store_true", help="print the final books")
    add("--times", metavar="FILE", help="the orders' times: a count, then one a line")
    add = parser.add_argument_group("feed and lobster").add_argument
    add(
        "-s",
        "--symbol",
        action="append",
        type=name_bytes,
        help="feed: a symbol to follow (may repeat); lobster: the file's symbol",
    )
    add("--all-symbols", action="store_true", help="feed: follow every symbol")
    add("-b", "--binary", action="store_true", help="feed: the input is packed binary")
    add(
        "-n",
        "--every",
        type=whole_number(1, 10**18),
        metavar="COUNT",
        help="feed: messages between quotes (1000)",
    )
    add("--out-dir", metavar="DIR", help="feed: where ob.txt and iq.txt go (here)")
    add("--levels", type=whole_number(1, 100_000), metavar="N", help="lobster: levels in a row (1)")


def with_format_options(job: Job, flags: argparse.Namespace, usage: str) -> Job:
    name = job.format.name
    for flag, owners in _OWNERS.items():
        if getattr(flags, flag) and name not in owners:
            spelled = "--" + flag.replace("_", "-")
            raise InputError(f"{spelled} is for the {' or '.join(owners)} format; this is {name}")
    symbols = tuple(dict.fromkeys(flags.symbol or ()))
    if name == "feed":
        flags.all_symbols |= bool(job.for_api and not symbols)
        if not symbols and not flags.all_symbols:
            raise InputError(f"{usage}the feed format needs -s SYMBOL or --all-symbols")
        job = job._replace(sample_every=flags.every or 1000, out_dir=_made(flags.out_dir or ""))
    if name == "lobster":
        if len(symbols) > 1:
            raise InputError("a lobster file has one symbol, so give -s once")
        symbols = symbols or (_symbol_in_name(job.source),)
    return job._replace(
        csv=flags.csv,
        book=flags.book,
        times=flags.times or "",
        symbols=symbols,
        all_symbols=flags.all_symbols,
        levels=flags.levels or 1,
    )


def _made(folder: str) -> str:
    try:
        os.makedirs(folder or ".", exist_ok=True)
    except OSError as error:
        raise InputError(f"--out-dir {folder}: {error.strerror}") from None
    return folder


def _symbol_in_name(path: str) -> bytes:
    found = re.match(r"([A-Za-z0-9.-]+)_\d{4}-\d\d-\d\d", os.path.basename(path))
    return found[1].encode() if found else b"UNNAMED"
