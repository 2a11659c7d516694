"""`shardmarket roll`"""

import os
from collections.abc import Callable

from shardmarket.cli import options
from shardmarket.errors import InputError
from shardmarket.pipeline.outputs import ProcessOutputs, warn
from shardmarket.server.market_terms import existing_terms
from shardmarket.server.next_day import rolled
from shardmarket.server.offline import open_offline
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
    job, server, fix = open_offline(old, terms, warn)
    expiries = _Held()
    opening = rolled(job, server.closing_state(), fix, expiries)
    new.lock()
    new.write_opening(opening)
    new.write_terms(terms._replace(has_journal=False, has_opening=True))
    ProcessOutputs().write(bytes(expiries))
    return 0
