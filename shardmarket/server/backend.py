"""Keeps the shards and reporter up to date with the journal. They hold nothing that the data folder
doesn't, so when one is lost all are replaced and brought up to date, just as at a start."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from shardmarket.core.messages import Answer, Header, SavedBook
from shardmarket.errors import ShardmarketError, WorkerLost
from shardmarket.gateway.fanout import Fanout
from shardmarket.pipeline.job import Job
from shardmarket.protocol.clock import Clock
from shardmarket.server.next_day import opening_header
from shardmarket.server.stages import OnAnswer, Stages, StartStages
from shardmarket.storage import version1_listings
from shardmarket.storage.entry import Entry
from shardmarket.storage.folder import DataFolder, State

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
        start_stages: StartStages,
        on_entry_answered: Callable[[Entry, Answer], None],
        clock: Clock,
        notify: Callable[[str], None],
    ) -> None:
        self._job = job
        self._folder = folder
        self._start_stages = start_stages
        self._on_entry_answered = on_entry_answered
        self._clock = clock
        self._notify = notify
        self._stages: Stages | None = None
        self._fanout = Fanout(1)
        self._flights: deque[_Flight] = deque()
        self._spoiled_sessions: set[int] = set()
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
        self._flights.append(_Flight(entry.header.number, on_answer))
        self._send(entry.header._replace(number=self._sent, asks=asks), entry.commands)

    def ask(
        self, question: Header, on_answer: OnAnswer | None, books: Sequence[SavedBook] = ()
    ) -> None:
        """It is forgotten if a worker is lost first."""
        self._flights.append(_Flight(None, on_answer))
        self._send(question._replace(number=self._sent), b"", books)

    def answer_to(self, asks: int) -> Answer:
        """Ask, and wait for this answer and all before it."""
        answers: list[Answer] = []
        self.ask(Header(0, asks=asks), answers.append)
        self._settle()
        return answers[0]

    def start(
        self,
        restore: Callable[[State | None], None],
        replay: Callable[[Entry], None],
        spoiled_sessions: set[int],
    ) -> Answer:
        """The gateway must be brought to the journal's end too: `restore` gets the snapshot, and
        `replay` each later entry, once. Sessions whose events can't be made again are added to
        `spoiled_sessions`."""
        first, snapshot = self._folder.latest_snapshot(self._job.format.is_native)
        self._folder.journal.check_before(first)
        self._answered = self._replayed = first
        self._spoiled_sessions = spoiled_sessions
        restore(snapshot)
        return self._persist(partial(self._catch_up, first, snapshot, replay))

    def restart(self) -> None:
        self._persist(partial(self._catch_up, *self._folder.latest_snapshot(), None))

    def stop(self) -> None:
        if self._stages:
            self._stages.stop()
        self._stages = None

    def _persist(self, catch_up: Callable[[], Answer]) -> Answer:
        for failures in range(_MOST_FAILURES_IN_A_ROW):
            try:
                return catch_up()
            except WorkerLost as lost:
                self._notify(f"{lost}; starting again")
                self._clock.sleep(0.05 * failures)
        raise ShardmarketError(
            "workers keep failing. Stopped; everything answered is in the journal"
        )

    def _catch_up(
        self, first: int, snapshot: State | None, replay: Callable[[Entry], None] | None
    ) -> Answer:
        self.stop()
        self._flights.clear()
        self._fanout = Fanout(self._job.settings.shards or 1)
        self._sent = 0
        self._stages = self._start_stages(self._job, self._on_answer)
        if snapshot:
            header = opening_header(snapshot)._replace(saved=snapshot["reporter"])
            self.ask(header, None, snapshot["books"])
        for entry in self._entries(first):
            if replay and entry.header.number >= self._replayed:
                replay(entry)
                self._replayed = entry.header.number + 1
            self.submit(entry)
            self._settle(2 * _CREDIT)
        return self.answer_to(0)

    def _entries(self, first: int) -> Iterator[Entry]:
        for entry in self._folder.journal.entries(first):
            if self._job.format.lists_on_request and version1_listings.has_many(entry):
                entry, senders = version1_listings.defused(entry, self.answer_to(0).open_orders)
                self._spoiled_sessions |= senders
            yield entry

    def _settle(self, in_flight: int = 0) -> None:
        assert self._stages
        while len(self._flights) > in_flight:
            self._stages.wait()

    def _send(self, header: Header, commands: bytes, books: Sequence[SavedBook] = ()) -> None:
        assert self._stages
        self._sent += 1
        self._stages.send((header, self._fanout.deal(header, commands, books)))

    def _on_answer(self, answer: Answer) -> None:
        entry_number, on_answer = self._flights.popleft()
        if entry_number is not None:
            self._answered = max(self._answered, entry_number + 1)
        if on_answer:
            on_answer(answer)
