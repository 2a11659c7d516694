"""The server, free of sockets and clocks: take input, journal it, and only then let answers out.

A batch goes to the shards just before its entry is synced, so the two overlap. That is safe
because `step` does both the sync and all sending to clients, in that order.
"""

from collections.abc import Callable, Collection
from functools import partial

from shardmarket.core.commands import NO_TIME
from shardmarket.core.messages import CHANGED_DEPTH, CLOSE, SAVE, Answer, Header
from shardmarket.errors import WorkerLost
from shardmarket.pipeline.job import Job
from shardmarket.protocol.clock import Clock
from shardmarket.server.backend import Backend
from shardmarket.server.drain import Drain
from shardmarket.server.fill_pages import FillPages
from shardmarket.server.frontend import FixFrontend, Frontend
from shardmarket.server.log import Log
from shardmarket.server.publisher import Publisher, PubSocket
from shardmarket.server.questions import Questions
from shardmarket.server.sessions.acceptor import Acceptor
from shardmarket.server.sessions.depth_requests import DepthRequests
from shardmarket.server.sessions.event_router import EventRouter
from shardmarket.server.sessions.gateway import LiveGateway
from shardmarket.server.stages import StartStages
from shardmarket.storage.entry import Entry
from shardmarket.storage.folder import DataFolder, State, fill_bytes_of

BEAT_SECONDS = 0.5
STUCK_SECONDS = 10.0
_RETRY_SECONDS = 0.002
_ENTRY_WEIGHT = 10  # replaying an entry takes as long as many commands do
_BYTES_TO_A_COMMAND = 1_024  # and so does making this much output again
_NOTE_BYTES = 128  # and following this much of FIX's notes


class Server:
    def __init__(
        self,
        job: Job,
        folder: DataFolder,
        start_stages: StartStages,
        pub_socket: PubSocket,
        clock: Clock,
        log: Log,
    ) -> None:
        self.report: bytes | None = None  # the day's, once it has drained
        self.on_beat: list[Callable[[], None]] = []
        self._job = job
        self._folder = folder
        self._clock = clock
        self._log = log
        self._event_router = EventRouter()
        self.gateway = LiveGateway(job, self._event_router, clock)
        self._publisher = Publisher(pub_socket)
        self._depth_requests = DepthRequests(self._publisher, job.settings.depth_levels)
        self.acceptor = Acceptor(job, self.gateway, self._depth_requests, clock, log)
        self._backend = Backend(job, folder, start_stages, self._on_answer, clock, log.say)
        symbols = self.gateway.reader.symbols.in_order
        self._fill_pages = FillPages(job, folder.fills, symbols, partial(log.say_of, b""))
        self.reads = Questions(self._backend, self.gateway, self._fill_pages)
        self._frontends: list[Frontend] = [self.acceptor]
        self._fix: FixFrontend | None = None
        self._drain: Drain | None = None
        self._is_recovering = True
        self._writes = False
        self._unsaved = 0  # the work that a restart would repeat, in commands
        self._last_beat = self._last_answer = clock.monotonic()
        self._trades = self._refused = self._syncs = self._restarts = 0

    def open_fix(self, frontend: FixFrontend) -> None:
        self._fix = frontend
        self._frontends.append(frontend)

    def set_keys(self, names: Collection[bytes]) -> None:
        """Those among whom all that can run out is shared."""
        self.acceptor.connection_shares.set_keys(names)

    def closing_state(self) -> State:
        """In place of a start: the state that one would begin from. Nothing is written."""
        self._recover()
        self._submit()
        return self._state()

    def _recover(self) -> None:
        gateway = self.gateway
        self._note_state(
            self._backend.start(self._restore, gateway.replay, gateway.spoiled_sessions)
        )
        self.gateway.begin_batch()
        self.acceptor.logons.release_all(self._clock.monotonic())

    def start(self) -> int:
        """Recover from the data folder, and return the number of commands in it."""
        self._writes = True
        self._recover()
        commands = self.gateway.sequencer.records
        self._folder.journal.resume()
        self.gateway.apply_settings()
        if self._fix:
            self._fix.start()
        self._commit()
        self._last_beat = self._clock.monotonic()
        self._is_recovering = False
        return commands

    def step(self) -> None:
        """Do what can be done now. Raises WorkerLost, as waiting for the workers' answers does."""
        has_drained = self._has_drained()  # before a flush opens links that have yet to be read
        self.flush()
        if self._clock.monotonic() - self._last_beat >= BEAT_SECONDS:
            self._beat()
        if has_drained and not (self._fix and self._fix.log_out_all()):
            self._close()
            return
        if self._backend.has_credit():
            self._take_input()
            self._commit()
            self.flush()
        if self._unsaved >= self._job.settings.snapshot_every:
            self._snapshot()
        self.reads.ask_some()
        if self._depth_requests.has_question():
            self._backend.ask(Header(0, depth_of=self._depth_requests.next_page()), self._on_page)

    def flush(self) -> None:
        for frontend in self._frontends:
            frontend.flush()

    def patience(self) -> float:
        """How long the next step may wait, if nothing happens."""
        if self._backend.has_credit() and (
            self._has_news()
            or self.reads.has_unasked()
            or (self._has_input() and not self.gateway.awaits_count())
        ):
            return 0.0
        if self._drain or self._has_unsent():
            return _RETRY_SECONDS
        seconds = self._last_beat + BEAT_SECONDS - self._clock.monotonic()
        if self._backend.is_idle():
            seconds = min(seconds, self.gateway.clock.seconds_until(self.gateway.next_expiry))
        return max(seconds, 0.001)

    def replace_workers(self, lost: WorkerLost) -> None:
        self._log.say(f"{lost}; restarting the shards and the reporter")
        self._is_recovering = True
        self._restarts += 1
        self._depth_requests.forget_question()
        self.reads.ask_again()
        self._backend.restart()
        self._publisher.new_epoch()
        self._last_beat = self._clock.monotonic()
        self._is_recovering = False

    def drain(self) -> None:
        self._drain = Drain(self._clock)
        for frontend in self._frontends:
            frontend.drain()

    def owes_output(self) -> bool:
        is_sending = any(c.unsent.size for c in self.acceptor.connections.values())
        return is_sending or self._has_unsent()

    def seconds_since_sending(self) -> float:
        times = [c.last_progress for c in self.acceptor.connections.values()]
        times += [c.last_progress for c in self._fix.connections.values()] if self._fix else []
        return self._clock.monotonic() - max(times, default=0.0)

    def stop(self) -> None:
        for frontend in self._frontends:
            frontend.close_all()
        self._backend.stop()
        self._folder.close()

    def health(self) -> str:
        if self._is_recovering or self._drain:
            return "recovering" if self._is_recovering else "draining"
        latest = self._last_beat if self._backend.is_idle() else self._last_answer
        return "ok" if self._clock.monotonic() - latest < STUCK_SECONDS else "stuck"

    def figures(self) -> dict[str, int]:
        return {
            "commands_total": self.gateway.sequencer.records,
            "trades_total": self._trades,
            "refused_total": self._refused,
            "journal_syncs_total": self._syncs,
            "journal_bytes_total": self._folder.journal.bytes_written,
            "worker_restarts_total": self._restarts,
            "dropped_clients_total": self.acceptor.dropped
            + (self._fix.dropped if self._fix else 0),
            "discarded_events_total": self._event_router.waiting.discarded,
            "waiting_bytes": self._event_router.waiting.size,
            "open_orders": self.gateway.open_orders,
            "connections": len(self.acceptor.connections)
            + len(self._fix.connections if self._fix else ()),
            "sessions": len(self.gateway.sessions.by_number),
            "subscribers": self._publisher.pub_socket.subscribers(),
        }

    def _has_drained(self) -> bool:
        if not self._drain:
            return False
        has_backlog = any(frontend.has_backlog() for frontend in self._frontends)
        return self._drain.is_over(self._has_input(), has_backlog)

    def _has_input(self) -> bool:
        return self.acceptor.has_input() or (self._fix is not None and self._fix.has_input())

    def _has_unsent(self) -> bool:
        return self.acceptor.has_unsent() or (self._fix is not None and self._fix.has_unsent())

    def _has_news(self) -> bool:
        return self.gateway.has_news() or (self._fix is not None and self._fix.has_news())

    def _take_input(self) -> None:
        self.gateway.begin_batch()
        for frontend in self._frontends:
            frontend.take_input()
        self._frontends.reverse()  # the first may leave the other no room
        if NO_TIME < self.gateway.next_expiry <= self.gateway.now and self._backend.is_idle():
            self.gateway.add_clock_move()

    def _commit(self) -> None:
        if not self._has_news():
            return
        if self._backend.is_idle():
            self._last_answer = self._clock.monotonic()
        entry = self._submit()
        self._folder.journal.append(entry)
        self._syncs += 1
        if self._fix:
            self._fix.on_synced()
        self._refused += len(entry.header.problems)

    def _submit(self) -> Entry:
        entry = self.gateway.seal(self._fix.seal() if self._fix else b"")
        is_followed = self._fix is not None and self._fix.wants_market_data()
        is_wanted = self._publisher.is_wanted() or is_followed
        self._backend.submit(entry, CHANGED_DEPTH if is_wanted else 0)
        return entry

    def _on_answer(self, entry: Entry, answer: Answer) -> None:
        self._folder.fills.append(answer.fill_records)
        outputs = self._event_router.deliver(entry, self._fill_pages.outputs_of(answer))
        self.acceptor.deliver(entry, outputs)
        if self._fix:
            self._fix.deliver(entry, answer.fix)
            self._fix.on_market_data(answer.market_data)
        self._publisher.publish(answer.market_data)
        self._note_state(answer)
        output = sum(len(text) for text, _ in outputs.values()) // _BYTES_TO_A_COMMAND
        self._unsaved += (
            max(entry.header.records, output, len(entry.fix) // _NOTE_BYTES) + _ENTRY_WEIGHT
        )
        self._last_answer = self._clock.monotonic()

    def _note_state(self, answer: Answer) -> None:
        self.gateway.note_answer(answer.open_orders, answer.next_expiry)
        self._trades = answer.trades

    def _on_page(self, answer: Answer) -> None:
        self.acceptor.wake(self._depth_requests.on_page(answer.market_data))

    def _beat(self) -> None:
        self._last_beat = self._clock.monotonic()
        self._publisher.beat(self.gateway.sequencer.records, self._trades)
        self._log.tick()
        self.gateway.hasten_confirmations()
        for frontend in self._frontends:
            frontend.tick()
        for tick in self.on_beat:
            tick()

    def _snapshot(self) -> None:
        """Input waits meanwhile, so that every part of the state is at the same entry."""
        self._commit()
        self._folder.write_snapshot(self.gateway.sequencer.batches, self._state())
        self._unsaved = 0

    def _state(self) -> State:
        by_workers = self._backend.answer_to(SAVE).saved
        own = {"gateway": self.gateway.save(), "event_router": self._event_router.save()}
        return own | by_workers | ({"fix": self._fix.save()} if self._fix else {})

    def _restore(self, state: State | None) -> None:
        if self._writes:
            self._folder.fills.begin(fill_bytes_of(state))
        if not state:
            return
        if self._job.format.is_native and (notice := state["reporter"]["cash_and_fills"]["notice"]):
            self._log.say(f"in this folder's accounts, {notice}")
        self.gateway.restore(state["gateway"])
        self._event_router.restore(state["event_router"])
        if self._fix and "fix" in state:
            self._fix.restore(state["fix"])

    def _close(self) -> None:
        for number in self.acceptor.logons.connections:
            self.gateway.cancel_on_disconnect(self.gateway.sessions.by_number[number])
        self.gateway.hasten_confirmations()
        self._commit()
        self.report = self._backend.answer_to(CLOSE).report
        self._backend.stop()
        self.flush()
