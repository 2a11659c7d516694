"""`shardmarket run`"""

import argparse
import time

from shardmarket.cli import options
from shardmarket.errors import InputError, UsageError
from shardmarket.pipeline.conclusion import conclude
from shardmarket.pipeline.flags import INPUT, SETTINGS, format_flags
from shardmarket.pipeline.request import run_request


def main(arguments: list[str]) -> int:
    started = time.monotonic()
    parser = _parser()
    flags = parser.parse_args(arguments)
    if flags.file and flags.input:
        raise InputError("name the input once: as FILE or with -i")
    try:
        outcome = run_request(flags.file or flags.input, options.given(flags))
    except UsageError as error:
        raise InputError(f"{parser.format_usage()}{error}") from None
    return conclude(outcome, started, flags.stats)


def _parser() -> argparse.ArgumentParser:
    parser = options.new_parser(
        "run",
        "Match the orders in FILE or standard input. Results go to standard output.",
        "[FILE] [--format NAME] [--shards N] [options]",
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="the orders; may be gzipped")
    parser.add_argument("-i", "--input", metavar="FILE", help="another way to name FILE")
    options.add_flags(parser, INPUT)
    options.add_reports(parser)
    named = [f._replace(help=f"{', '.join(of)}: {f.help}") for f, of in format_flags().items()]
    options.add_flags(parser, named, "single formats")
    options.add_flags(parser, SETTINGS, options.SETTINGS_TITLE)
    return parser
