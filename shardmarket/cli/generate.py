"""`shardmarket generate`"""

import argparse
import time

from shardmarket.cli.options import new_parser, whole_number
from shardmarket.core.formats import FORMATS
from shardmarket.core.text import Text
from shardmarket.errors import InputError
from shardmarket.generator.flow import Flow
from shardmarket.generator.records import BY_FORMAT, BinaryFeed
from shardmarket.pipeline.outputs import ProcessOutputs

_STEPS_A_SECOND = 50


def main(arguments: list[str]) -> int:
    flags = _parser().parse_args(arguments)
    if flags.binary and flags.format != "feed":
        raise InputError("--binary is for the feed format")
    if flags.binary and flags.symbols > 26**4:
        raise InputError(f"a binary feed has room for {26**4:,} symbols")
    symbols = 1 if flags.format == "lobster" else flags.symbols
    rules = FORMATS[flags.format]
    flow = Flow(rules, flags.seed, symbols, flags.clients, flags.per_tick, flags.bounded)
    kind = BinaryFeed if flags.binary else BY_FORMAT[flags.format]
    records = kind(Text(ProcessOutputs().write), symbols, flags.per_tick)
    step = max(1, flags.pace // _STEPS_A_SECOND) if flags.pace else 100_000
    started = time.monotonic()
    for written in range(0, flags.orders, step):
        if flags.pace:
            time.sleep(max(0.0, started + written / flags.pace - time.monotonic()))
        records.write_some(flow, min(step, flags.orders - written))
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = new_parser(
        "generate",
        "Write a made-up order stream to standard output. The same flags give the same bytes.",
        "[--orders N] [--format NAME] [options]",
    )
    add = parser.add_argument
    add(
        "-n",
        "--orders",
        type=whole_number(0, 10**15),
        default=1000,
        metavar="N",
        help="records (1000)",
    )
    add("--format", choices=FORMATS, default="day", metavar="NAME", help=", ".join(FORMATS))
    add("--seed", type=whole_number(0, 2**63 - 1), default=1, metavar="N", help="(1)")
    add(
        "--symbols",
        type=whole_number(1, 10**6),
        default=20,
        metavar="N",
        help="named AAA, BAA... (20)",
    )
    add(
        "--clients",
        type=whole_number(1, 10**7),
        default=100,
        metavar="N",
        help="named C0, C1... (100)",
    )
    add(
        "--per-tick",
        type=whole_number(1, 10**9),
        default=1000,
        metavar="N",
        help="records at each time (1000)",
    )
    add("--bounded", action="store_true", help="day: every order expires, so the books stay small")
    add("--pace", type=whole_number(1, 10**9), metavar="N", help="write N records a second")
    add("-b", "--binary", action="store_true", help="feed: write packed binary")
    return parser
