"""A server with no doors and no workers of its own, to read a folder's state and change nothing."""

from collections.abc import Callable

from shardmarket.pipeline.job import Job
from shardmarket.protocol.clock import Clock
from shardmarket.server.fix_acceptor import FixAcceptor
from shardmarket.server.log import Log
from shardmarket.server.market_terms import format_under, settings_under
from shardmarket.server.publisher import NoPubSocket
from shardmarket.server.server import Server
from shardmarket.server.stages import InlineStages
from shardmarket.storage.folder import DataFolder, MarketTerms


def open_offline(
    folder: DataFolder, terms: MarketTerms, notify: Callable[[str], None]
) -> tuple[Job, Server, FixAcceptor]:
    settings = settings_under(terms, {"shards": 1})
    job = Job(format_under(terms, settings), settings, folder.path, live=True)
    log = Log(Clock(), lambda line: notify(line.partition(" ")[2]))
    server = Server(job, folder, InlineStages, NoPubSocket(), Clock(), log)
    fix = FixAcceptor(job, server.gateway, server.reads, Clock(), log)
    server.open_fix(fix)
    return job, server, fix
