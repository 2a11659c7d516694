"""`shardmarket run`"""

import argparse
import codecs
import time

from shardmarket.cli import options
from shardmarket.cli.conclusion import conclude
from shardmarket.cli.format_options import add_format_options, with_format_options
from shardmarket.config.settings import load_settings
from shardmarket.core.formats import FORMATS
from shardmarket.core.job import Job
from shardmarket.errors import InputError
from shardmarket.gateway.input.cutting import block_bytes
from shardmarket.gateway.input.intake import open_intake
from shardmarket.gateway.input.source import Source
from shardmarket.pipeline.outputs import warn
from shardmarket.pipeline.progress import Progress
from shardmarket.pipeline.run import Layout, choose_layout, run_input


def main(arguments: list[str]) -> int:
    started = time.monotonic()
    parser = _parser()
    flags = parser.parse_args(arguments)
    if flags.file and flags.input:
        raise InputError("name the input once: as FILE or with -i")
    settings = load_settings(flags.config, vars(flags))
    source = Source(flags.file or flags.input, block_bytes(settings.batch_size))
    options.check_output_files(flags, [source.fd, flags.times or source.fd])
    if flags.format:
        _job(flags, parser, Job(FORMATS[flags.format]))  # refuses bad flags before any wait
    input_bytes = source.expected_bytes()
    intake = open_intake(
        source.chunks(),
        source.name,
        warn,
        format_name=flags.format,
        max_line_bytes=settings.max_line_bytes,
        binary=flags.binary,
        encoding=flags.encoding,
    )
    job = Job(FORMATS[intake.format], settings, source.name, binary=intake.binary)
    job = _job(flags, parser, job)
    progress = Progress(source, job.prints_as_it_goes())
    with options.shard_launcher(flags) as launcher:
        layout = choose_layout(job, input_bytes)
        if launcher:
            layout = Layout(layout.shards or 2, layout.parsers, launcher)
        outcome = run_input(job, layout, source, intake, progress)
    return conclude(outcome, started, flags.stats)


def _job(flags: argparse.Namespace, parser: argparse.ArgumentParser, job: Job) -> Job:
    job = job._replace(skip_errors=flags.on_error == "skip", for_api=flags.for_api)
    return with_format_options(options.with_reports(job, flags), flags, parser.format_usage())


def _parser() -> argparse.ArgumentParser:
    parser = options.new_parser(
        "run",
        "Match the orders in FILE or standard input. Results go to standard output.",
        "[FILE] [--format NAME] [--shards N] [options]",
    )
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="the orders; may be gzipped")
    add("-i", "--input", metavar="FILE", help="another way to name FILE")
    add("--format", choices=FORMATS, metavar="NAME", help=f"{', '.join(FORMATS)} (recognised)")
    add("--encoding", type=_encoding, help="the code page, if not UTF-8, UTF-16 or Windows-1252")
    add("--on-error", choices=("stop", "skip"), help="what a bad record does (stop)")
    add("--for-api", default="", help=argparse.SUPPRESS)
    options.add_cluster(parser)
    options.add_reports(parser)
    add_format_options(parser)
    options.add_settings(parser).add_argument(
        "--parsers", type=int, metavar="N", help="parser processes; 0 parses in the gateway"
    )
    return parser


def _encoding(name: str) -> str:
    try:
        "".encode(name)  # refuses codecs that are not for text
        return codecs.lookup(name).name
    except LookupError:
        raise argparse.ArgumentTypeError(f"unknown encoding {name!r}") from None
