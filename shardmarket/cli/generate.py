"""`shardmarket generate`"""

import argparse
import time
from collections.abc import Callable
from functools import partial

from shardmarket.cli.options import add_flags, new_parser
from shardmarket.config.flags import Flag, one_of, whole_number
from shardmarket.core.formats import FORMATS
from shardmarket.core.text import Text
from shardmarket.errors import InputError
from shardmarket.generator.flow import Flow
from shardmarket.generator.itch import MOST_SYMBOLS, ItchCapture
from shardmarket.generator.mbo import CsvCapture, DbnCapture
from shardmarket.generator.records import BY_FORMAT, BinaryFeed
from shardmarket.pipeline.outputs import ProcessOutputs

_STEPS_A_SECOND = 50
_FLAGS = (
    Flag("orders", "records (1000)", whole_number(0, 10**15), "N", "-n"),
    Flag("format", ", ".join(FORMATS), one_of(*FORMATS), "NAME"),
    Flag("seed", "(1)", whole_number(0, 2**63 - 1), "N"),
    Flag("symbols", "named AAA, BAA... (20)", whole_number(1, 10**6), "N"),
    Flag("clients", "named C0, C1... (100)", whole_number(1, 10**7), "N"),
    Flag("per_tick", "records at each time (1000)", whole_number(1, 10**9), "N"),
    Flag("bounded", "day: every order expires, so the books stay small"),
    Flag("pace", "write N records a second", whole_number(1, 10**9), "N"),
    Flag("binary", "feed: write packed binary", short="-b"),
    Flag("csv", "mbo: write CSV, not DBN"),
)


def main(arguments: list[str]) -> int:
    flags = _parser().parse_args(arguments)
    if flags.binary and (flags.csv or flags.format not in ("feed", "itch", "mbo")):
        raise InputError("--binary is for the feed format")
    if flags.csv and flags.format != "mbo":
        raise InputError("--csv is for the mbo format")
    write_some = _open_capture(flags) if flags.format in ("itch", "mbo") else _open_records(flags)
    step = max(1, flags.pace // _STEPS_A_SECOND) if flags.pace else 100_000
    started = time.monotonic()
    for written in range(0, flags.orders, step):
        if flags.pace:
            time.sleep(max(0.0, started + written / flags.pace - time.monotonic()))
        write_some(min(step, flags.orders - written))
    return 0


def _open_records(flags: argparse.Namespace) -> Callable[[int], None]:
    if flags.binary and flags.symbols > 26**4:
        raise InputError(f"a binary feed has room for {26**4:,} symbols")
    symbols = 1 if flags.format == "lobster" else flags.symbols
    rules = FORMATS[flags.format]
    flow = Flow(rules, flags.seed, symbols, flags.clients, flags.per_tick, bool(flags.bounded))
    kind = BinaryFeed if flags.binary else BY_FORMAT[flags.format]
    return partial(kind(Text(ProcessOutputs().write), symbols, flags.per_tick).write_some, flow)


def _open_capture(flags: argparse.Namespace) -> Callable[[int], None]:
    if flags.symbols > MOST_SYMBOLS:
        raise InputError(f"a made-up venue has room for {MOST_SYMBOLS:,} symbols")
    write = ProcessOutputs().write
    sizes = flags.seed, flags.symbols, flags.per_tick
    if flags.format == "itch":
        return ItchCapture(write, *sizes).write_some
    capture = (CsvCapture if flags.csv else DbnCapture)(write, *sizes)
    write(capture.header())
    return capture.write_some


def _parser() -> argparse.ArgumentParser:
    parser = new_parser(
        "generate",
        "Write a made-up order stream to standard output. The same flags give the same bytes.",
        "[--orders N] [--format NAME] [options]",
    )
    add_flags(parser, _FLAGS)
    parser.set_defaults(orders=1000, format="day", seed=1, symbols=20, clients=100, per_tick=1000)
    return parser
