"""Keeps the shards and reporter up to date with the journal. They hold nothing that the data folder
doesn't, so when one is lost all are replaced, and repeat what the folder has."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from shardmarket.core.messages import Answer, Header, SavedBook
from shardmarket.errors import ShardmarketError, WorkerLost
from shardmarket.gateway.fanout import Fanout
from shardmarket.pipeline.job import Job
from shardmarket.protocol.clock import Clock
from shardmarket.server.stages import OnAnswer, Stages, StartStages
from shardmarket.storage.entry import Entry
from shardmarket.storage.folder import State, opening_header

History = Callable[[], tuple[int, State | None, Iterator[Entry]]]

_CREDIT = 4  # unanswered batches, past which input waits
_MOST_SENT = 2 * _CREDIT
_MOST_FAILURES_IN_A_ROW = 8


class _Request(NamedTuple):
    header: Header
    commands: bytes
    on_answer: OnAnswer
    is_entry: bool  # or else a question, which is not journaled


class Backend:
    """Each request is answered once and in order, however many sets of workers come to work on it.

    Only `keep_pace` and `answer_to` wait. So clients are attended to while new workers catch up.
    """

    def __init__(
        self,
        job: Job,
        start_stages: StartStages,
        history: History,
        clock: Clock,
        notify: Callable[[str], None],
    ) -> None:
        self.restarts = 0
        self.last_progress = clock.monotonic()  # an answer, or a request after a rest
        self._job = job
        self._start_stages = start_stages
        self._history = history
        self._clock = clock
        self._notify = notify
        self._stages: Stages | None = None
        self._fanout = Fanout(1)
        self._answered = 0  # entries
        self._owed: deque[_Request] = deque()
        self._failures = 0
        self._lost_at: float | None = None
        # For these workers
        self._to_repeat: Iterator[Entry] | None = None
        self._repeats_sent = 0  # and not answered
        self._owed_sent = 0
        self._batches = 0

    def has_credit(self) -> bool:
        return len(self._owed) < _CREDIT and self._lost_at is None

    def is_idle(self) -> bool:
        return not self._owed and self._lost_at is None

    def is_recovering(self) -> bool:
        return self._lost_at is not None

    def start(self, first: int, snapshot: State | None) -> None:
        self._answered = first
        self._launch(snapshot)

    def replace_workers(self, lost: WorkerLost) -> None:
        self._failures += 1
        if self._failures > _MOST_FAILURES_IN_A_ROW:
            raise ShardmarketError(
                "workers keep failing. Stopped; everything answered is in the journal"
            )
        self._notify(f"{lost}; restarting the shards and the reporter")
        self.restarts += 1
        if self._lost_at is None:
            self._lost_at = self._clock.monotonic()
        self.stop()
        self._clock.sleep(0.05 * (self._failures - 1))
        first, snapshot, entries = self._history()
        self._to_repeat = islice(entries, self._answered - first)
        self._launch(snapshot)
        self.feed()

    def submit(self, entry: Entry, asks: int, on_answer: OnAnswer) -> None:
        self._request(_Request(entry.header._replace(asks=asks), entry.commands, on_answer, True))

    def ask(self, question: Header, on_answer: OnAnswer) -> None:
        self._request(_Request(question, b"", on_answer, False))

    def feed(self) -> None:
        """Send the workers what they have room for."""
        while self._to_repeat is not None and self._repeats_sent < _MOST_SENT:
            entry = next(self._to_repeat, None)
            self._repeats_sent += 1
            if entry is None:
                self._to_repeat = None
                self._send(Header(0), b"")  # its answer shows that they have caught up
            else:
                self._send(entry.header, entry.commands)
        while self._to_repeat is None and self._owed_sent < min(len(self._owed), _MOST_SENT):
            request = self._owed[self._owed_sent]
            self._owed_sent += 1
            self._send(request.header, request.commands)

    def keep_pace(self) -> None:
        """Wait until the workers have room for another entry."""
        self._wait_until_owed(_MOST_SENT - 1)

    def answer_to(self, asks: int) -> Answer:
        """Ask, and wait for this answer and all before it."""
        answers: list[Answer] = []
        self.ask(Header(0, asks=asks), answers.append)
        self._wait_until_owed(0)
        return answers[0]

    def stop(self) -> None:
        if self._stages:
            self._stages.stop()
        self._stages = None

    def _launch(self, snapshot: State | None) -> None:
        self._fanout = Fanout(self._job.settings.shards or 1)
        self._repeats_sent = self._owed_sent = self._batches = 0
        try:
            self._stages = self._start_stages(self._job, self._on_answer)
        except WorkerLost as lost:  # on a cluster, a node that has died may still be chosen
            self.replace_workers(lost)
            return
        if snapshot:
            self._repeats_sent += 1
            header = opening_header(snapshot)._replace(saved=snapshot["reporter"])
            self._send(header, b"", snapshot["books"])

    def _request(self, request: _Request) -> None:
        if self.is_idle():
            self.last_progress = self._clock.monotonic()
        self._owed.append(request)
        self.feed()

    def _wait_until_owed(self, most: int) -> None:
        while len(self._owed) > most:
            assert self._stages
            try:
                self._stages.wait()
                self.feed()
            except WorkerLost as lost:
                self.replace_workers(lost)

    def _send(self, header: Header, commands: bytes, books: Sequence[SavedBook] = ()) -> None:
        assert self._stages
        header = header._replace(number=self._batches)
        self._batches += 1
        self._stages.send((header, self._fanout.deal(header, commands, books)))

    def _on_answer(self, answer: Answer) -> None:
        self.last_progress = self._clock.monotonic()
        if self._repeats_sent:
            self._repeats_sent -= 1
            if not self._repeats_sent and self._to_repeat is None:
                self._note_caught_up()
            return
        request = self._owed.popleft()
        self._owed_sent -= 1
        self._answered += request.is_entry
        self._failures = 0
        request.on_answer(answer)

    def _note_caught_up(self) -> None:
        if self._lost_at is not None:
            seconds, self._lost_at = self._clock.monotonic() - self._lost_at, None
            self._notify(f"recovered: the new workers caught up in {seconds:.2f} s")
            if not self._owed:  # or one of these may be what killed them
                self._failures = 0
