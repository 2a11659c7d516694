"""All that the journal decides, and the one way in which it changes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from shardmarket.core.labels import Output
from shardmarket.core.messages import EVERY_LOAD, Answer
from shardmarket.gateway.formats import open_reader
from shardmarket.pipeline.job import Job
from shardmarket.protocol.clock import Clock
from shardmarket.server.backend import Backend
from shardmarket.server.fill_pages import FillPages
from shardmarket.server.frontend import FixFrontend
from shardmarket.server.log import Log
from shardmarket.server.stages import StartStages
from shardmarket.server.state.admitted import Admitted
from shardmarket.server.state.event_router import EventRouter
from shardmarket.server.state.waiting_events import loss_notice
from shardmarket.storage import version1_listings
from shardmarket.storage.entry import Entry
from shardmarket.storage.folder import DataFolder, State, fill_bytes_of

OnApplied = Callable[[Entry, Answer, dict[int, Output]], None]

# What it takes to repeat some work after a restart, in commands
_ENTRY_WEIGHT = 10
_EVENT_WEIGHT = 2  # of a fill that is read, or an event that is handed on
_BYTES_TO_A_COMMAND = 1_024  # of output
_NOTE_BYTES = 128  # of FIX's notes


class MarketState:
    """Each entry goes through `apply`, whether it was sealed just now or is read back later.

    `on_applied` hears of each when the workers have answered it, with each session's new output.
    """

    def __init__(
        self,
        job: Job,
        folder: DataFolder,
        start_stages: StartStages,
        clock: Clock,
        log: Log,
        on_applied: OnApplied,
    ) -> None:
        self.admitted = Admitted(open_reader(job.for_gateway()).check)
        self.event_router = EventRouter(partial(loss_notice, job.format, self.admitted.clients))
        self.backend = Backend(job, start_stages, self._history, clock, log.say)
        self.fill_pages = FillPages(
            job, folder.fills, self.admitted.symbols, partial(log.say_of, b"")
        )
        self.fix: FixFrontend | None = None
        self.unsaved = 0  # the work that a restart would repeat, in commands
        self.spoiled_sessions: set[int] = set()  # a version 1 journal can't give their events
        self._job = job
        self._folder = folder
        self._log = log
        self._on_applied = on_applied
        self._defused: dict[int, Entry] = {}

    def apply(self, entry: Entry, asks: int = 0) -> None:
        self.admitted.apply(entry)
        self.backend.submit(entry, asks, partial(self._take_answer, entry))

    def recover(self, writes: bool, follow: Callable[[], None]) -> Answer:
        """Come to the journal's end, calling `follow` whenever more has been admitted.

        The answer tells of the books as they stand there.
        """
        first, snapshot = self._folder.latest_snapshot(self._job.format.is_native)
        self._folder.journal.check_before(first)
        if writes:
            self._folder.fills.begin(fill_bytes_of(snapshot))
        self.begin(first, snapshot)
        follow()
        for entry in self._folder.journal.entries(first):
            self.apply(self._affordable(entry))
            follow()
            self.backend.keep_pace()
        return self.backend.answer_to(EVERY_LOAD)

    def begin(self, first: int, snapshot: State | None) -> None:
        """From this state, which the entry numbered `first` follows."""
        if snapshot:
            self.admitted.restore(snapshot["gateway"])
            self.event_router.restore(snapshot["event_router"])
            if self.fix and "fix" in snapshot:
                self.fix.restore(snapshot["fix"])
            notice = snapshot["reporter"]["cash_and_fills"]["notice"]
            if notice and self._job.format.is_native:
                self._log.say(f"in this folder's accounts, {notice}")
        self.backend.start(first, snapshot)

    def save(self, answer: Answer) -> State:
        """With the workers' answer to SAVE, if no entry has been applied since they were asked."""
        own = {"gateway": self.admitted.save(), "event_router": self.event_router.save()}
        return own | answer.saved | ({"fix": self.fix.save()} if self.fix else {})

    def _take_answer(self, entry: Entry, answer: Answer) -> None:
        self._folder.fills.append(answer.fill_records)
        written = self.fill_pages.outputs_of(answer)
        outputs = self.event_router.deliver(entry, written)
        if self.fix:
            self.fix.deliver(entry, answer.fix)
        events = sum(self.event_router.handed_on.values())
        for _, _, _, (_, start, end, _, _), _ in answer.fills_asked:
            events += end - start
        self.unsaved += _weight(entry, written) + _EVENT_WEIGHT * events
        self._on_applied(entry, answer, outputs)

    def _history(self) -> tuple[int, State | None, Iterator[Entry]]:
        """For new workers: the latest snapshot, and the entries from there on."""
        first, snapshot = self._folder.latest_snapshot()
        entries = self._folder.journal.entries(first)
        return first, snapshot, (self._defused.get(e.header.number, e) for e in entries)

    def _affordable(self, entry: Entry) -> Entry:
        if not (self._job.format.lists_on_request and version1_listings.has_many(entry)):
            return entry
        open_orders = self.backend.answer_to(0).open_orders
        entry, senders = version1_listings.defused(entry, open_orders)
        if senders:
            self.spoiled_sessions |= senders
            self._defused[entry.header.number] = entry
        return entry


def _weight(entry: Entry, written: Sequence[tuple[int, bytes, bytes]]) -> int:
    output = sum([len(text) for _, text, _ in written]) // _BYTES_TO_A_COMMAND
    return max(entry.header.records, output, len(entry.fix) // _NOTE_BYTES) + _ENTRY_WEIGHT
