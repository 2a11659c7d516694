"""The thin loops that put each stage behind ZeroMQ. Each runs until its process is ended.

              blocks, tickets          batches          replies
gateway  ───────────────────► parsers ───────► shards ───────► reporter ──► gateway
   └─ or, with no parsers, itself ──┴─────────── headers ─────────┘      receipts
"""

import threading
from collections.abc import Iterator, Sequence
from time import process_time
from typing import Any, NamedTuple

from shardmarket.core.messages import CLOSE, Batch, Header, Reply, Routed
from shardmarket.gateway.readers.reader import Block, open_reader
from shardmarket.gateway.router import Router
from shardmarket.gateway.sequencer import Ticket
from shardmarket.pipeline.job import Job
from shardmarket.pipeline.outputs import ProcessOutputs
from shardmarket.pipeline.transport import CurveKeys, Link, Network
from shardmarket.reporter.assembly import open_reporter
from shardmarket.shards.shard import Shard

# The first item of a message that shares its socket with others
HEADER, REPLY, ABORT, TEXT, TICKET, PARSED, RECEIPT, DONE = range(8)


class ShardAddress(NamedTuple):
    inbox: str
    outbox: str


class Wiring(NamedTuple):
    folder: str  # private; holds the socket files
    shards: Sequence[ShardAddress]
    keys: CurveKeys | None = None

    def endpoint(self, name: str) -> str:
        return f"ipc://{self.folder}/{name}"


class Dispatcher:
    """Sends a routed batch on its way."""

    def __init__(self, network: Network, wiring: Wiring) -> None:
        self.reporter = network.outbox().connect(wiring.endpoint("reporter"))
        self._shards = [network.outbox().connect(shard.inbox) for shard in wiring.shards]

    def send(self, routed: Routed) -> None:
        header, batches = routed
        for link, batch in zip(self._shards, batches, strict=True):
            link.send(batch)
        self.reporter.send((HEADER, header))


def parser_loop(job: Job, wiring: Wiring, number: int) -> None:
    network = Network(wiring.keys)
    inbox = network.inbox().bind(wiring.endpoint(f"parser{number}"))
    gateway = network.outbox().connect(wiring.endpoint("gateway"))
    dispatcher = Dispatcher(network, wiring)
    reader = open_reader(job.for_gateway())
    router = Router(job.for_gateway(), len(wiring.shards), None)
    awaiting_tickets: list[Block] = []
    while True:
        kind, *parts = inbox.receive()
        if kind == TEXT:
            block_number, text = parts
            reader.read(text)
            awaiting_tickets.append(reader.take())
            gateway.send((PARSED, block_number, awaiting_tickets[-1].summary(), process_time()))
        else:
            ticket = Ticket(*parts[0])
            router.time = ticket.time
            dispatcher.send(router.route(awaiting_tickets.pop(0), ticket, asks=parts[1]))


def local_shard(job: Job, wiring: Wiring, number: int) -> None:
    network = Network()
    address = wiring.shards[number]
    inbox, outbox = network.inbox().bind(address.inbox), network.outbox().bind(address.outbox)
    shard_loop(Shard(job.for_shards(), number, len(wiring.shards)), inbox, outbox)


def shard_loop(shard: Shard, inbox: Link, outbox: Link) -> None:
    early: dict[int, Batch] = {}  # parsers don't finish in order
    expected = 0
    while True:
        batch = Batch(*inbox.receive())
        early[batch.number] = batch
        while expected in early:
            reply = shard.process(early.pop(expected))
            outbox.send((REPLY, reply, process_time()))
            expected += 1


class Collector:
    """The reporter's end of the wires: gathers the parts of each batch."""

    def __init__(self, wiring: Wiring) -> None:
        network = Network(wiring.keys)
        self.gateway = network.outbox().connect(wiring.endpoint("gateway"))
        self.shard_commands = [0] * len(wiring.shards)
        self.shard_seconds = [0.0] * len(wiring.shards)
        self._inbox = network.inbox().bind(wiring.endpoint("reporter"))
        for shard in wiring.shards:
            self._inbox.connect(shard.outbox)

    def whole_batches(self) -> Iterator[tuple[Header, list[Reply]]]:
        """In order, until the gateway aborts."""
        headers: dict[int, Header] = {}
        replies: dict[int, list[Reply]] = {}
        expected = 0
        while (message := self._inbox.receive())[0] != ABORT:
            if message[0] == HEADER:
                header = Header(*message[1])
                headers[header.number] = header
            else:
                reply = Reply(*message[1])
                replies.setdefault(reply.number, []).append(reply)
                self.shard_commands[reply.shard] += reply.commands
                self.shard_seconds[reply.shard] = message[2]
            while expected in headers and len(replies.get(expected, ())) == len(self.shard_seconds):
                yield headers.pop(expected), replies.pop(expected)
                expected += 1


def reporter_loop(job: Job, wiring: Wiring) -> None:
    collector = Collector(wiring)
    reporter = open_reporter(job.for_reporter(), ProcessOutputs())
    records = 0
    for header, replies in collector.whole_batches():
        reporter.process(header, replies)
        records += header.records
        collector.gateway.send((RECEIPT,))
        if header.asks & CLOSE:
            break
    else:
        reporter.flush(last=True)
    seconds: dict[str, Any] = {f"shard {n}": cpu for n, cpu in enumerate(collector.shard_seconds)}
    seconds["reporter"] = process_time()
    collector.gateway.send((DONE, records, reporter.bad_records, collector.shard_commands, seconds))
    threading.Event().wait()  # until the gateway ends us, so that the last message arrives


def live_reporter_loop(job: Job, wiring: Wiring) -> None:
    from shardmarket.reporter.serving.reporter import LiveReporter

    collector = Collector(wiring)
    reporter = LiveReporter(job.for_reporter())
    for header, replies in collector.whole_batches():
        collector.gateway.send(reporter.process(header, replies))
