"""`shardmarket serve`"""

import argparse
import os
import resource
import signal
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

from shardmarket.cli import options
from shardmarket.config.settings import (
    SERVER_FLAGS,
    SETTING_FLAGS,
    Settings,
    load_settings,
    rate_as_fraction,
)
from shardmarket.core.formats import FORMATS
from shardmarket.core.options import Reports
from shardmarket.errors import InputError
from shardmarket.pipeline.environment import usable_cores
from shardmarket.pipeline.flags import RAY
from shardmarket.pipeline.job import Job
from shardmarket.pipeline.outputs import ProcessOutputs, warn
from shardmarket.pipeline.request import shard_launcher
from shardmarket.protocol import addresses
from shardmarket.protocol.addresses import Address, parse_address
from shardmarket.protocol.keys import load_server_keys
from shardmarket.server.authenticator import Authenticator
from shardmarket.server.loop import Server
from shardmarket.server.publisher import Publisher
from shardmarket.server.reactor import Reactor
from shardmarket.server.tcp_door import TcpDoor
from shardmarket.server.zeromq_door import ZeromqDoor
from shardmarket.storage.folder import DataFolder, Terms

Opened = TypeVar("Opened")

_SERVED = [name for name, rules in FORMATS.items() if rules.clock_rate]
_OWN_DESCRIPTORS = 128


def main(arguments: list[str]) -> int:
    flags = _parser().parse_args(arguments)
    keys = load_server_keys(Path(flags.keys)) if flags.keys else None
    places = _places(flags)
    folder = DataFolder(flags.data, warn)
    load_settings(flags.config, vars(flags))  # wrong settings must not leave a folder behind
    folder.lock()
    job = _job(flags, folder)
    _allow_descriptors(job.settings)
    with ExitStack() as stack:
        launcher = stack.enter_context(shard_launcher(vars(flags)))
        reactor = Reactor()
        authenticator = Authenticator(reactor, keys, warn)
        stack.callback(authenticator.close)
        publisher = _bound(places["publish"], lambda at: Publisher(at, authenticator, reactor))
        server = Server(job, folder, reactor, publisher, launcher)
        stack.callback(server.stop)
        if "http" in places:
            from shardmarket.server.monitoring import serve_http

            at = _bound(places["http"], lambda at: serve_http(at, server.health, server.figures))
            warn(f"health and metrics on http://{at}")
        if commands := server.start():
            warn(f"resumed {flags.data} after {commands:,} commands")
        line_limit = job.settings.max_line_bytes
        doors: list[TcpDoor | ZeromqDoor] = []
        if "zmq" in places:
            doors.append(
                _bound(
                    places["zmq"],
                    lambda at: ZeromqDoor(at, reactor, server.acceptor, line_limit, authenticator),
                )
            )
        if "tcp" in places:
            doors.append(
                _bound(places["tcp"], lambda at: TcpDoor(at, reactor, server.acceptor, line_limit))
            )
        _drain_on_signals(reactor, server, doors)
        warn(f"market data on {publisher.address}")
        if len(doors) > 1:
            warn(f"ZeroMQ clients on {doors[0].address}")
        how = " (ZeroMQ with CURVE)" if keys else ""
        warn(f"listening on {doors[-1].address}{how} for {job.format.name} records")
        ProcessOutputs().write(server.run())
    return 0


def _places(flags: argparse.Namespace) -> dict[str, Address]:
    if flags.keys and flags.zmq:
        raise InputError("with --keys, --listen is the ZeroMQ address, so leave out --zmq")
    listen = parse_address(flags.listen)
    places = {"zmq" if flags.keys else "tcp": listen, "publish": listen._replace(port=0)}
    for name in ("zmq", "publish", "http"):
        if text := getattr(flags, name):
            places[name] = parse_address(text)
    for name, address in places.items():
        if name == "http" and not address.is_loopback():
            raise InputError(f"--http {address}: HTTP has no keys, so it serves loopback only")
        if not flags.keys and not address.is_loopback():
            raise InputError(
                f"{address} is not a loopback address, so it needs ZeroMQ CURVE: make keys with "
                "`shardmarket keygen DIR NAME` and pass --keys DIR"
            )
    return places


def _job(flags: argparse.Namespace, folder: DataFolder) -> Job:
    terms = folder.read_terms()
    settings = load_settings(flags.config, vars(flags), terms.commission_rate if terms else None)
    rules = FORMATS[flags.format or (terms.format if terms else "jsonl")]
    if flags.transfers and not (rules.has_clients or flags.keys):
        raise InputError(f"--transfers needs clients' names, and {rules.name} records have none")
    if terms is None:
        folder.write_terms(Terms(rules.name, settings.commission_rate))
    elif terms.format != rules.name:
        raise InputError(f"{folder.path} holds a {terms.format} market, not {rules.name}")
    elif not _is_same_rate(terms.commission_rate, settings.commission_rate):
        raise InputError(f"{folder.path} has the commission rate {terms.commission_rate}")
    if settings.shards == 0:
        raise InputError("a server needs at least one shard")
    settings = settings._replace(shards=settings.shards or max(1, min(8, usable_cores() - 2)))
    return Job(
        rules.with_units(settings),
        settings,
        folder.path,
        Reports(totals=True, transfers=flags.transfers),
        live=True,
    )


def _is_same_rate(one: str, other: str) -> bool:
    (a, b), (c, d) = rate_as_fraction(one), rate_as_fraction(other)
    return a * d == b * c


def _allow_descriptors(settings: Settings) -> None:
    """Clients must never be able to use up the descriptors that the journal needs."""
    needed = settings.max_connections + _OWN_DESCRIPTORS + 8 * (settings.shards or 0)
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    if most != resource.RLIM_INFINITY and most < needed:
        raise InputError(f"max_connections needs {needed} open files, and the limit is {most}")
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(most, needed), most))


def _bound(address: Address, bind: Callable[[Address], Opened]) -> Opened:
    try:
        return bind(address)
    except OSError as error:
        raise InputError(f"can't listen on {address}: {os.strerror(error.errno or 0)}") from None


def _drain_on_signals(reactor: Reactor, server: Server, doors: list[TcpDoor | ZeromqDoor]) -> None:
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing)

    def drain() -> None:
        reactor.unwatch(reading)
        reactor.turn(0)  # take in what has already arrived
        server.acceptor.is_draining = True
        for door in doors:
            door.close()
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C doesn't wait

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: None)
    reactor.watch(reading, drain)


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
    add("--publish", metavar="HOST:PORT", help="for market data (a free port, told to subscribers)")
    add("--http", metavar="HOST:PORT", help="serve /health and /metrics")
    add("--keys", metavar="DIR", help="speak only ZeroMQ CURVE, to the clients with keys in DIR")
    add("-t", "--transfers", action="store_true", help="add clients' net transfers to the report")
    options.add_flags(parser, [RAY])
    options.add_flags(parser, SETTING_FLAGS + SERVER_FLAGS, options.SETTINGS_TITLE)
    return parser
