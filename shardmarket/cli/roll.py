"""`shardmarket roll`"""

import os
from collections.abc import Callable

from shardmarket.cli import options
from shardmarket.errors import InputError
from shardmarket.pipeline.job import Job
from shardmarket.pipeline.outputs import ProcessOutputs, warn
from shardmarket.protocol.clock import Clock
from shardmarket.server.fix_acceptor import FixAcceptor
from shardmarket.server.log import Log
from shardmarket.server.market_terms import existing_terms, format_under, settings_under
from shardmarket.server.next_day import rolled
from shardmarket.server.publisher import NoPubSocket
from shardmarket.server.server import Server
from shardmarket.server.stages import InlineStages
from shardmarket.storage.folder import DataFolder


class _Held(bytearray):
    """Output that must not be printed before the new folder is whole."""

    write = bytearray.extend
    warn = staticmethod(warn)

    def create(self, path: str) -> Callable[[bytes], None]:
        raise AssertionError("a roll's job names no files")


def main(arguments: list[str]) -> int:
    parser = options.new_parser(
        "roll",
        "Make the next day's data folder from a stopped server's: open orders in their places, "
        "phases, terms, limits, blocks and positions. Prints the day orders that expire.",
        "OLD NEW",
    )
    parser.add_argument("old", metavar="OLD", help="a stopped server's folder; it is not changed")
    parser.add_argument("new", metavar="NEW", help="the folder to make")
    flags = parser.parse_args(arguments)
    old, new = DataFolder(flags.old, warn), DataFolder(flags.new, warn)
    terms = existing_terms(old)
    if os.path.lexists(new.path) and (not os.path.isdir(new.path) or os.listdir(new.path)):
        raise InputError(f"{new.path}: this exists already; a roll makes a new folder")
    old.lock()
    settings = settings_under(terms, {"shards": 1})
    job = Job(format_under(terms, settings), settings, old.path, live=True)
    log = Log(Clock(), warn)
    server = Server(job, old, InlineStages, NoPubSocket(), Clock(), log)
    fix = FixAcceptor(job, server.gateway, server.reads, Clock(), log)
    server.open_fix(fix)
    expiries = _Held()
    opening = rolled(job, server.closing_state(), fix, expiries)
    new.lock()
    new.write_opening(opening)
    new.write_terms(terms)
    ProcessOutputs().write(bytes(expiries))
    return 0
