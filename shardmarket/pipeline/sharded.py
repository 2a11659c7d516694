"""The gateway's side of a run through real processes."""

from time import process_time

import zmq

from shardmarket.core.messages import Routed
from shardmarket.gateway.readers.reader import Block
from shardmarket.gateway.sequencer import Sequencer
from shardmarket.pipeline.loops import ABORT, PARSED, RECEIPT, TEXT, TICKET
from shardmarket.pipeline.outcome import Outcome, joined
from shardmarket.pipeline.workers import Workers

_SPARE_CREDIT = 6


class ShardedPipeline:
    """A batch needs credit, which the reporter returns, so a slow reader slows the gateway."""

    def __init__(self, workers: Workers, first_line: int) -> None:
        self._workers = workers
        self._credit = self._full_credit = _SPARE_CREDIT + 2 * len(workers.parsers)
        self._outcomes: list[Outcome] = []  # one from each reporter
        self._has_failed = False
        self._poller = zmq.Poller()
        for source in (workers.inbox.socket, *workers.alarms()):
            self._poller.register(source, zmq.POLLIN)
        # For blocks that parsers read
        self._sequencer = Sequencer(first_line)
        self._asks: list[int] = []  # of each block that has no ticket yet
        self._parsed: dict[int, Block] = {}
        self._parser_seconds = [0.0] * len(workers.parsers)

    def submit(self, routed: Routed) -> None:
        self._take_credit()
        self._workers.dispatcher.send(routed)

    def submit_text(self, text: bytes, asks: int = 0) -> None:
        """Have the next parser read a block, and route it once it has its ticket."""
        self._take_credit()
        number = self._sequencer.batches + len(self._asks)
        self._asks.append(asks)
        self._workers.parsers[number % len(self._workers.parsers)].send_with((TEXT, number), text)

    def wait_until_readable(self, fd: int) -> None:
        self._poller.register(fd, zmq.POLLIN)
        try:
            while fd not in self._attend():
                pass
        finally:
            self._poller.unregister(fd)

    def finish(self) -> Outcome:
        while len(self._outcomes) < len(self._workers.dispatcher.reporters):
            self._attend()
        outcome = joined(self._outcomes)
        parsers = {f"parser {n}": cpu for n, cpu in enumerate(self._parser_seconds)}
        seconds = {"gateway": process_time(), **parsers, **outcome.cpu_seconds}
        return outcome._replace(cpu_seconds=seconds)

    def abort(self) -> None:
        if self._has_failed:
            return
        while self._credit < self._full_credit:
            self._attend()
        for reporter in self._workers.dispatcher.reporters:
            reporter.send((ABORT,))
        self.finish()

    def _take_credit(self) -> None:
        while not self._credit:
            self._attend()
        self._credit -= 1

    def _attend(self) -> dict[object, int]:
        """Wait until something is ready, and deal with all but input."""
        ready = dict(self._poller.poll())
        for alarm in self._workers.alarms():
            if alarm in ready:
                self._has_failed = True
                raise self._workers.failure(alarm)
        while self._workers.inbox.has_message():
            kind, *parts = self._workers.inbox.receive()
            if kind == RECEIPT:
                self._credit += 1
            elif kind == PARSED:
                self._issue_tickets(parts[0], Block(*parts[1]), parts[2])
            else:
                self._outcomes.append(Outcome(*parts))
        return ready

    def _issue_tickets(self, number: int, summary: Block, parser_seconds: float) -> None:
        parsers = self._workers.parsers
        self._parser_seconds[number % len(parsers)] = parser_seconds
        self._parsed[number] = summary
        while self._sequencer.batches in self._parsed:
            ticket = self._sequencer.issue(self._parsed.pop(self._sequencer.batches))
            parsers[ticket.number % len(parsers)].send((TICKET, ticket, self._asks.pop(0)))
