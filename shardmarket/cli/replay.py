"""`shardmarket replay`"""

import argparse
import os
import time
from collections.abc import Iterator, Sequence

from shardmarket.cli import options
from shardmarket.config.settings import SETTING_FLAGS, UNIT_SETTINGS
from shardmarket.core.messages import Header, SavedBook
from shardmarket.errors import InputError
from shardmarket.gateway.fanout import Fanout
from shardmarket.pipeline.conclusion import conclude
from shardmarket.pipeline.job import Job
from shardmarket.pipeline.outputs import warn
from shardmarket.pipeline.request import check_output_files, reports_of
from shardmarket.pipeline.run import ProcessPlan, choose_plan, open_pipeline
from shardmarket.server.market_terms import check_kept, existing_terms, format_under, settings_under
from shardmarket.storage import version1_listings
from shardmarket.storage.folder import DataFolder, opening_header


def main(arguments: list[str]) -> int:
    started = time.monotonic()
    flags = _parser().parse_args(arguments)
    folder = DataFolder(flags.folder, warn)
    terms, given = existing_terms(folder), options.given(flags)
    settings = settings_under(terms, given)
    check_kept(terms, settings, UNIT_SETTINGS, folder.path)
    rules = format_under(terms, settings)
    job = Job(rules, settings, flags.folder, reports_of(rules, given), live=True)
    files = [entry.path for entry in os.scandir(folder.path)]
    check_output_files(given, [*files])
    shards = choose_plan(job, sum(map(os.path.getsize, files))).shards
    fanout = Fanout(shards or 1)
    with open_pipeline(job, ProcessPlan(shards)) as pipeline:
        try:
            for number, (header, commands, books) in enumerate(_batches(folder, job)):
                header = header._replace(number=number)
                pipeline.submit((header, fanout.deal(header, commands, books)))
        except InputError:
            pipeline.abort()
            raise
        outcome = pipeline.finish()
    # Records that the server refused are part of the story, not a fault of the replay.
    return conclude(outcome._replace(bad_records=0), started, flags.stats)


def _batches(folder: DataFolder, job: Job) -> Iterator[tuple[Header, bytes, Sequence[SavedBook]]]:
    last = Header(0)
    if opening := folder.read_opening():
        last = opening_header(opening)
        yield last, b"", opening["books"]
    for entry in folder.journal.entries(0):
        last = entry.header
        is_huge = job.format.lists_on_request and version1_listings.has_many(entry)
        for header, commands in version1_listings.in_parts(entry) if is_huge else [entry[:2]]:
            yield header, commands, ()
    end = last.first_seq + last.records
    yield Header(0, end, time=last.time, asks=job.for_gateway().closing_asks), b"", ()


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
