"""`shardmarket serve`"""

import argparse
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from shardmarket.cli import options
from shardmarket.cli.doors import Doors
from shardmarket.config.settings import SERVER_FLAGS, SETTING_FLAGS
from shardmarket.core.formats import FORMATS
from shardmarket.core.options import ReportOptions
from shardmarket.errors import InputError, quoted
from shardmarket.pipeline.environment import pin_allocator, usable_cores
from shardmarket.pipeline.flags import RAY
from shardmarket.pipeline.job import Job
from shardmarket.pipeline.outputs import ProcessOutputs, warn
from shardmarket.pipeline.request import shard_launcher
from shardmarket.protocol import addresses
from shardmarket.protocol.addresses import Address, parse_address
from shardmarket.protocol.clock import Clock
from shardmarket.server import loop, settings_commands
from shardmarket.server.doors.key_folder import KeyFolder
from shardmarket.server.doors.peer_limits import share_descriptors
from shardmarket.server.fix_acceptor import FixAcceptor
from shardmarket.server.log import Log
from shardmarket.server.market_terms import format_under, settings_under, terms_to_serve
from shardmarket.server.reactor import Reactor
from shardmarket.server.remembered import recall
from shardmarket.server.server import Server
from shardmarket.server.stages import ProcessStages
from shardmarket.storage.folder import DataFolder, MarketTerms

_SERVED = [name for name, rules in FORMATS.items() if rules.clock_rate]


def main(arguments: list[str]) -> int:
    flags = _parser().parse_args(arguments)
    pin_allocator()
    places = _places(flags)
    log = Log(Clock())
    keys = KeyFolder(Path(flags.keys), "fix" in places, log) if flags.keys else None
    folder = DataFolder(flags.data, log.say)
    _job(flags, folder)  # wrong settings must not leave a folder behind
    folder.lock()
    job, terms, notices = _job(flags, folder)
    for notice in notices:
        log.say(notice)
    for name in job.settings.operators:
        if keys and name.encode() not in keys.curve.names.values():
            warn(f"the operator {quoted(name)} has no key in {flags.keys}")
    for name, caps in job.settings.caps.items():
        if keys and isinstance(caps, dict) and name.encode() not in keys.names():
            warn(f"[caps.{name}] is for a name that has no key in {flags.keys}")
    limits = share_descriptors(job.settings, "fix" in places)
    # A start that fails must not change what is remembered, so that waits for the open doors.
    kept = folder.read_terms()
    for_now = kept._replace(time_unit_ns=terms.time_unit_ns) if kept else terms
    if for_now != kept:
        folder.write_terms(for_now)
    with ExitStack() as stack:
        launcher = stack.enter_context(shard_launcher(vars(flags)))
        reactor = Reactor()
        doors = Doors(places, reactor, job.settings, limits, keys, log)
        stack.callback(doors.close)
        stages = partial(ProcessStages, reactor, launcher)
        server = Server(job, folder, stages, doors.pub_socket, Clock(), log)
        stack.callback(server.stop)
        fix = FixAcceptor(job, server.gateway, server.reads, Clock(), log)
        if job.format.is_native:  # even with no FIX door, resting FIX orders trade
            server.open_fix(fix)
        doors.attach(server)
        if commands := server.start():
            warn(f"resumed {flags.data} after {commands:,} commands")
        announcements = doors.open_to_clients(server, fix, job.format.name)
        if (terms := terms._replace(has_journal=True)) != for_now:
            folder.write_terms(terms)
        for line in announcements:
            warn(line)
        ProcessOutputs().write(loop.run(server, reactor))
    return 0


def _places(flags: argparse.Namespace) -> dict[str, Address]:
    if flags.keys and flags.zmq:
        raise InputError("with --keys, --listen is the ZeroMQ address, so leave out --zmq")
    listen = parse_address(flags.listen)
    places = {"zmq" if flags.keys else "tcp": listen, "publish": listen._replace(port=0)}
    for name in ("zmq", "publish", "http"):
        if text := getattr(flags, name):
            places[name] = parse_address(text)
    if flags.fix_address:
        places["fix"] = parse_address(flags.fix_address)
    for name, address in places.items():
        if name == "http" and not address.is_loopback():
            raise InputError(f"--http {address}: HTTP has no keys, so it serves loopback only")
        if not flags.keys and not address.is_loopback():
            guard = "TLS" if name == "fix" else "ZeroMQ CURVE"
            raise InputError(
                f"{address} is not a loopback address, so it needs {guard}: make keys with "
                "`shardmarket keygen DIR NAME` and pass --keys DIR"
            )
    return places


def _job(flags: argparse.Namespace, folder: DataFolder) -> tuple[Job, MarketTerms, list[str]]:
    kept = folder.read_terms()
    settings, last_start, notices = recall(kept, settings_under(kept, vars(flags)), vars(flags))
    terms = terms_to_serve(kept, flags.format, settings, folder.path)
    rules = format_under(terms, settings)
    if flags.transfers and not (rules.has_clients or flags.keys):
        raise InputError(f"--transfers needs clients' names, and {rules.name} records have none")
    if flags.fix_address and not rules.is_native:
        raise InputError(f"--fix needs a jsonl market, not {rules.name}")
    if settings.shards == 0:
        raise InputError("a server needs at least one shard")
    settings = settings._replace(shards=settings.shards or max(1, min(8, usable_cores() - 2)))
    reports = ReportOptions(totals=True, transfers=flags.transfers)
    job = Job(rules, settings, folder.path, reports, live=True, has_keys=bool(flags.keys))
    try:
        settings_commands.check(job)
    except InputError as fault:
        raise InputError(f"{flags.config}: {fault}") from None
    return job, terms._replace(last_start=last_start), notices


def _parser() -> argparse.ArgumentParser:
    parser = options.new_parser(
        "serve",
        "Run a market that stays up and journals every command before it answers. SIGTERM or "
        "Ctrl-C drains it and prints the end-of-day report. See docs/serving.md.",
        "--data DIR [--listen HOST:PORT] [options]",
    )
    add = parser.add_argument
    add("--data", required=True, metavar="DIR", help="the journal's folder; a restart resumes it")
    add(
        "--listen", default=addresses.DEFAULT, metavar="HOST:PORT", help="for clients (%(default)s)"
    )
    add("--format", choices=_SERVED, metavar="NAME", help=f"{', '.join(_SERVED)} (jsonl)")
    add("--zmq", metavar="HOST:PORT", help="take ZeroMQ clients here too")
    add("--fix", dest="fix_address", metavar="HOST:PORT", help="take FIX 4.2 and 4.4 clients here")
    add("--publish", metavar="HOST:PORT", help="for market data (a free port, told to subscribers)")
    add("--http", metavar="HOST:PORT", help="serve /health and /metrics")
    add("--keys", metavar="DIR", help="speak only ZeroMQ CURVE, to the clients with keys in DIR")
    add("-t", "--transfers", action="store_true", help="add clients' net transfers to the report")
    options.add_flags(parser, [RAY])
    options.add_flags(parser, SETTING_FLAGS + SERVER_FLAGS, options.SETTINGS_TITLE)
    return parser
