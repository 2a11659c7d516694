"""A server's shards and reporter. They hold nothing that the data folder doesn't, so when one is
lost all are replaced and brought up to date, just as at a start."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import zmq

from shardmarket.core.messages import Answer, Header, SavedBook
from shardmarket.errors import ShardmarketError, WorkerLost
from shardmarket.gateway.fanout import Fanout
from shardmarket.pipeline.job import Job
from shardmarket.pipeline.loops import live_reporter_loop
from shardmarket.pipeline.workers import ShardLauncher, Workers
from shardmarket.server.reactor import Reactor
from shardmarket.storage.entry import Entry
from shardmarket.storage.folder import DataFolder

OnAnswer = Callable[[Answer], None]

_CREDIT = 4
_MOST_FAILURES_IN_A_ROW = 8


class _Flight(NamedTuple):
    entry_number: int | None  # None for a question, which is not journaled
    on_answer: OnAnswer | None


class Backend:
    def __init__(
        self,
        job: Job,
        folder: DataFolder,
        reactor: Reactor,
        on_entry_answered: Callable[[Entry, Answer], None],
        launch_elsewhere: ShardLauncher | None,
    ) -> None:
        self._job = job
        self._shards = job.settings.shards or 1
        self._folder = folder
        self._reactor = reactor
        self._on_entry_answered = on_entry_answered
        self._launch_elsewhere = launch_elsewhere
        self._workers: Workers | None = None
        self._watched: list[Any] = []
        self._fanout = Fanout(self._shards)
        self._flights: deque[_Flight] = deque()
        self._sent = 0  # to these workers
        self._answered = 0  # entries, over all sets of workers
        self._replayed = 0

    def has_credit(self) -> bool:
        return len(self._flights) < _CREDIT

    def is_idle(self) -> bool:
        return not self._flights

    def submit(self, entry: Entry, asks: int = 0) -> None:
        """Its answer is passed on once, however many sets of workers come to work on it."""
        is_new = entry.header.number >= self._answered
        on_answer = partial(self._on_entry_answered, entry) if is_new else None
        self._send(entry.header._replace(asks=asks), entry.commands)
        self._flights.append(_Flight(entry.header.number, on_answer))

    def ask(self, asks: int, on_answer: OnAnswer) -> None:
        """The question is forgotten if a worker is lost first."""
        self._send(Header(0, asks=asks), b"")
        self._flights.append(_Flight(None, on_answer))

    def settle(self, in_flight: int = 0) -> None:
        """Wait for answers, attending to nothing else, until so few are outstanding."""
        assert self._workers
        poller = zmq.Poller()
        for source in self._watched:
            poller.register(source, zmq.POLLIN)
        while len(self._flights) > in_flight:
            for ready, _ in poller.poll():
                if isinstance(ready, int):
                    self._on_alarm(ready)
            self._receive()

    def recover(
        self,
        notify: Callable[[str], None],
        restore: Callable[[Any], None] | None = None,
        replay: Callable[[Entry], None] | None = None,
    ) -> None:
        """Start workers and bring them to the journal's end.

        At a start the gateway must be brought there too: `restore` gets the snapshot, and
        `replay` each later entry, once.
        """
        first, snapshot = self._folder.latest_snapshot()
        if restore:
            self._folder.journal.check_before(first)
            self._answered = self._replayed = first
            if snapshot:
                restore(snapshot["gateway"])
        for failures in range(_MOST_FAILURES_IN_A_ROW):
            try:
                self._catch_up(first, snapshot, replay)
                return
            except WorkerLost as lost:
                notify(f"{lost}; starting again")
                time.sleep(0.05 * failures)
        raise ShardmarketError(
            "workers keep failing. Stopped; everything answered is in the journal"
        )

    def stop(self) -> None:
        for source in self._watched:
            self._reactor.unwatch(source)
        if self._workers:
            self._workers.stop()
        self._workers = None

    def _catch_up(self, first: int, snapshot: Any, replay: Callable[[Entry], None] | None) -> None:
        workers = self._start_workers()
        if snapshot:
            names = {kind: snapshot["gateway"][kind] for kind in ("symbols", "clients")}
            self._send(Header(0, saved=snapshot["reporter"], **names), b"", snapshot["books"])
        else:
            self._send(Header(0), b"")  # its answer shows that every worker is up
        self._flights.append(_Flight(None, lambda _: workers.remove_socket_files()))
        for entry in self._folder.journal.entries(first):
            if replay and entry.header.number >= self._replayed:
                replay(entry)
                self._replayed = entry.header.number + 1
            self.submit(entry)
            if len(self._flights) > 4 * _CREDIT:
                self.settle(_CREDIT)
        self.settle()

    def _start_workers(self) -> Workers:
        self.stop()
        self._flights.clear()
        self._fanout = Fanout(self._shards)
        self._sent = 0
        workers = self._workers = Workers(
            self._job,
            live_reporter_loop,
            self._shards,
            may_fork=False,
            launch_elsewhere=self._launch_elsewhere,
        )
        self._watched = [workers.inbox.socket, *workers.alarms()]
        self._reactor.watch(workers.inbox.socket, self._receive)
        for alarm in workers.alarms():
            self._reactor.watch(alarm, partial(self._on_alarm, alarm))
        return workers

    def _send(self, header: Header, commands: bytes, books: Sequence[SavedBook] = ()) -> None:
        assert self._workers
        header = header._replace(number=self._sent)
        self._sent += 1
        books = [(symbol, saved) for symbol, saved in books]
        self._workers.dispatcher.send((header, self._fanout.deal(header, commands, books)))

    def _receive(self) -> None:
        assert self._workers
        while self._workers.inbox.has_message():
            answer = Answer(*self._workers.inbox.receive())
            entry_number, on_answer = self._flights.popleft()
            if entry_number is not None:
                self._answered = max(self._answered, entry_number + 1)
            if on_answer:
                on_answer(answer)

    def _on_alarm(self, alarm: int) -> None:
        assert self._workers
        raise WorkerLost(str(self._workers.failure(alarm)))
