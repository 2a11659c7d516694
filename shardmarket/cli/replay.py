"""`shardmarket replay`"""

import argparse
import os
import time

from shardmarket.cli import options
from shardmarket.config.settings import SETTING_FLAGS, load_settings
from shardmarket.core.formats import FORMATS
from shardmarket.core.messages import Header
from shardmarket.errors import InputError
from shardmarket.gateway.fanout import Fanout
from shardmarket.pipeline.conclusion import conclude
from shardmarket.pipeline.job import Job
from shardmarket.pipeline.outputs import warn
from shardmarket.pipeline.request import check_output_files, reports_of
from shardmarket.pipeline.run import Layout, choose_layout, open_pipeline
from shardmarket.storage.folder import DataFolder


def main(arguments: list[str]) -> int:
    started = time.monotonic()
    flags = _parser().parse_args(arguments)
    folder = DataFolder(flags.folder, warn)
    terms = folder.read_terms()
    if terms is None:
        raise InputError(f"{flags.folder}: not a server's data folder")
    given, rules = options.given(flags), FORMATS[terms.format]
    settings = load_settings(flags.config, given, terms.commission_rate)
    job = Job(
        rules.with_units(settings), settings, flags.folder, reports_of(rules, given), live=True
    )
    files = [entry.path for entry in os.scandir(folder.path)]
    check_output_files(given, [*files])
    shards = choose_layout(job, sum(map(os.path.getsize, files))).shards
    fanout = Fanout(shards or 1)
    last = Header(-1)
    with open_pipeline(job, Layout(shards)) as pipeline:
        try:
            for last, commands, _, _ in folder.journal.entries(0):
                pipeline.submit((last, fanout.deal(last, commands)))
        except InputError:
            pipeline.abort()
            raise
        end = last.first_seq + last.records
        closing = Header(last.number + 1, end, time=last.time, asks=job.for_gateway().closing_asks)
        pipeline.submit((closing, fanout.deal(closing, b"")))
        outcome = pipeline.finish()
    # Records that the server refused are part of the story, not a fault of the replay.
    return conclude(outcome._replace(bad_records=0), started, flags.stats)


def _parser() -> argparse.ArgumentParser:
    parser = options.new_parser(
        "replay",
        "Print a server's whole event stream again, in its format, with any report of `run`.",
        "DIR [options]",
    )
    parser.add_argument("folder", metavar="DIR", help="the server's --data folder")
    options.add_reports(parser)
    options.add_flags(parser, SETTING_FLAGS, options.SETTINGS_TITLE)
    return parser
