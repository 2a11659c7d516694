"""The server, free of sockets and clocks: take input, journal it, and only then let answers out.

A batch goes to the shards just before its entry is synced, so the two overlap. That is safe
because `step` does both the sync and all sending to clients, in that order.
"""

from collections.abc import Callable, Collection
from functools import partial

from shardmarket.core.commands import NO_TIME
from shardmarket.core.labels import Output
from shardmarket.core.messages import CHANGED_DEPTH, CLOSE, SAVE, Answer, Header
from shardmarket.errors import WorkerLost
from shardmarket.pipeline.job import Job
from shardmarket.protocol.clock import Clock
from shardmarket.server.drain import Drain
from shardmarket.server.frontend import FixFrontend, Frontend
from shardmarket.server.log import Log
from shardmarket.server.market_state import MarketState
from shardmarket.server.publisher import Publisher, PubSocket
from shardmarket.server.questions import Questions
from shardmarket.server.refusals import log_refusals
from shardmarket.server.roster import Roster, Usage
from shardmarket.server.sessions.acceptor import Acceptor
from shardmarket.server.sessions.depth_requests import DepthRequests
from shardmarket.server.sessions.gateway import LiveGateway
from shardmarket.server.stages import StartStages
from shardmarket.storage.entry import Entry
from shardmarket.storage.folder import DataFolder, State

BEAT_SECONDS = 0.5
STUCK_SECONDS = 10.0
_RETRY_SECONDS = 0.002
_SAVE_SECONDS = 3.0  # then heartbeats and newcomers come first, and the next try gets twice as long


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
        self.state = MarketState(job, folder, start_stages, clock, log, self._on_applied)
        self.gateway = LiveGateway(job, self.state.admitted, self.state.event_router, clock)
        self._job = job
        self._folder = folder
        self._clock = clock
        self._log = log
        self._backend = self.state.backend
        self._publisher = Publisher(pub_socket)
        self._depth_requests = DepthRequests(self._publisher, job.settings.depth_levels)
        self.roster = Roster(clock, log, self._usage)
        self.acceptor = Acceptor(job, self.gateway, self._depth_requests, self.roster, clock, log)
        self.reads = Questions(self._backend, self.gateway, self.state.fill_pages)
        self._frontends: list[Frontend] = [self.acceptor]
        self._fix: FixFrontend | None = None
        self._drain: Drain | None = None
        self._is_started = False
        self._is_saving = False  # an entry before the workers answer spoils the snapshot
        self._save_seconds = _SAVE_SECONDS
        self._is_closing = False
        self._is_stuck = False
        self._last_beat = clock.monotonic()
        self._trades = self._refused = self._syncs = 0

    def open_fix(self, frontend: FixFrontend) -> None:
        self._fix = self.state.fix = frontend
        self._frontends.append(frontend)
        frontend.join(self.roster)

    def set_keys(self, names: Collection[bytes]) -> None:
        """Those among whom all that can run out is shared."""
        self.acceptor.connection_shares.set_keys(names)
        self.gateway.set_keys(names)

    def try_recovery(self) -> int:
        """In place of a start: the number of commands that one would find. Nothing is written."""
        self._recover(writes=False)
        return self.state.admitted.records

    def closing_state(self) -> State:
        """In place of a start: the state that one would begin from. Nothing is written."""
        self._recover(writes=False)
        self.state.apply(self._seal())
        return self.state.save(self._backend.answer_to(SAVE))

    def start(self) -> int:
        """Recover from the data folder, and return the number of commands in it."""
        began = self._clock.monotonic()
        self._recover(writes=True)
        commands = self.state.admitted.records
        self._folder.journal.resume()
        self.gateway.apply_settings()
        if self._fix:
            self._fix.start()
        self._commit()
        self._last_beat = self._clock.monotonic()
        self._is_started = True
        if commands:
            seconds = self._last_beat - began
            self._log.say(
                f"recovered {commands:,} command{'s' * (commands > 1)} in {seconds:.2f} s"
            )
        return commands

    def step(self) -> None:
        """Do what can be done now, without waiting for the workers."""
        has_drained = self._has_drained()  # before a flush opens links that have yet to be read
        self._backend.feed()
        self.flush()
        if self._clock.monotonic() - self._last_beat >= BEAT_SECONDS:
            self._beat()
        if self._is_saving:
            return
        if has_drained and not (self._is_closing or (self._fix and self._fix.log_out_all())):
            self._is_closing = True
        if self._is_closing:
            if self._backend.is_idle():
                self._close()
            return
        if self._backend.has_credit():
            self._take_input()
            self._commit()
            self.flush()
        if self.state.unsaved >= self._job.settings.snapshot_every and self._backend.has_credit():
            self._is_saving = True
            on_saved = partial(self._on_saved, self.state.admitted.entries)
            self._backend.ask(Header(0, asks=SAVE), on_saved)
        self.reads.ask_some()
        if self._depth_requests.has_question():
            self._backend.ask(Header(0, depth_of=self._depth_requests.next_page()), self._on_page)

    def flush(self) -> None:
        for frontend in self._frontends:
            frontend.flush()

    def patience(self) -> float:
        """How long the next step may wait, if nothing happens."""
        may_work = self._backend.has_credit() and not (self._is_saving or self._is_closing)
        if may_work and (
            self._has_news()
            or self.reads.has_unasked()
            or (self._has_input() and not self.gateway.awaits_count())
        ):
            return 0.0
        if self._drain or self._has_unsent():
            return _RETRY_SECONDS
        seconds = self._last_beat + BEAT_SECONDS - self._clock.monotonic()
        seconds = min(seconds, self.gateway.rates.patience())
        if self._backend.is_idle():
            seconds = min(seconds, self.gateway.clock.seconds_until(self.gateway.next_expiry))
        return max(seconds, 0.001)

    def replace_workers(self, lost: WorkerLost) -> None:
        self._backend.replace_workers(lost)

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
        if not self._is_started or self._backend.is_recovering():
            return "recovering"
        if self._drain:
            return "draining"
        latest = self._last_beat if self._backend.is_idle() else self._backend.last_progress
        return "ok" if self._clock.monotonic() - latest < STUCK_SECONDS else "stuck"

    def figures(self) -> dict[str, int]:
        return {
            "commands_total": self.state.admitted.records,
            "trades_total": self._trades,
            "refused_total": self._refused,
            "journal_syncs_total": self._syncs,
            "journal_bytes_total": self._folder.journal.bytes_written,
            "worker_restarts_total": self._backend.restarts,
            "dropped_clients_total": self.acceptor.dropped
            + (self._fix.dropped if self._fix else 0),
            "discarded_events_total": self.state.event_router.waiting.discarded,
            "waiting_bytes": self.state.event_router.waiting.size,
            "open_orders": self.gateway.open_orders,
            "connections": len(self.acceptor.connections)
            + len(self._fix.connections if self._fix else ()),
            "sessions": len(self.gateway.sessions.by_number),
            "subscribers": self._publisher.pub_socket.subscribers(),
        }

    def _recover(self, writes: bool) -> None:
        answer = self.state.recover(writes, self.gateway.learn_names)
        self.gateway.take_up()
        self._note_books(answer)
        self.gateway.begin_batch()
        self.acceptor.logons.release_all(self._clock.monotonic(), self.state.spoiled_sessions)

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
        entry = self._seal()
        is_followed = self._fix is not None and self._fix.wants_market_data()
        self.state.apply(entry, CHANGED_DEPTH if self._publisher.is_wanted() or is_followed else 0)
        self._folder.journal.append(entry)
        self._syncs += 1
        if entry.header.problems:
            self._refused += len(entry.header.problems)
            log_refusals(entry, self.state.admitted.sessions, self._log)
        if self._fix:
            self._fix.on_synced()

    def _usage(self) -> Usage:
        admission = self.gateway.admission
        orders = admission.order_shares.counted.used if admission.order_shares else None
        return {
            "open_orders": {b"": self.gateway.open_orders} if orders is None else orders,
            "symbols": admission.symbol_shares.used,
            "sessions": self.gateway.sessions.shares.used,
            "subscribers": self._publisher.pub_socket.by_key(),
            "input_bytes": self.acceptor.waiting_input.used,
            "kept_bytes": self.acceptor.kept_output.used,
        }

    def _seal(self) -> Entry:
        return self.gateway.seal(self._fix.seal() if self._fix else b"")

    def _on_applied(self, entry: Entry, answer: Answer, outputs: dict[int, Output]) -> None:
        if not self._is_started:
            return
        self.acceptor.deliver(entry, outputs)
        if self._job.has_keys:
            for client, events in self.state.event_router.handed_on.items():
                self.gateway.reconnect_costs.charge(self.state.admitted.clients[client], events)
        if self._fix:
            self._fix.on_market_data(answer.market_data)
        self._publisher.publish(answer.market_data)
        self._note_books(answer)

    def _note_books(self, answer: Answer) -> None:
        self.gateway.note_answer(answer)
        self._trades = answer.trades

    def _on_page(self, answer: Answer) -> None:
        self.acceptor.wake(self._depth_requests.on_page(answer.market_data))

    def _beat(self) -> None:
        self._last_beat = self._clock.monotonic()
        self._publisher.beat(self.state.admitted.records, self._trades)
        self._log.tick()
        for tick in self.on_beat:
            tick()
        waited = 0.0 if self._backend.is_idle() else self._last_beat - self._backend.last_progress
        if waited >= STUCK_SECONDS and not self._is_stuck:
            self._log.say(
                f"the workers have not answered for {waited:.0f} s; if one is killed, all restart"
            )
        self._is_stuck = waited >= STUCK_SECONDS
        is_recovering = self._backend.is_recovering()
        if self._is_saving and waited < self._save_seconds and not is_recovering:
            if waited >= BEAT_SECONDS:
                self.acceptor.reassure()
            return
        if not self._is_saving:
            self.gateway.hasten_confirmations()
        for frontend in self._frontends:
            frontend.tick()
        if is_recovering or waited >= BEAT_SECONDS:
            self._keep_alive()

    def _keep_alive(self) -> None:
        self.gateway.begin_batch()
        for frontend in self._frontends:
            frontend.keep_alive()
        self._commit()
        self.flush()

    def _on_saved(self, entries: int, answer: Answer) -> None:
        self._is_saving = False
        if entries == self.state.admitted.entries:
            self._save_seconds = _SAVE_SECONDS
            self._write_snapshot(answer)
        else:
            self._save_seconds *= 2

    def _write_snapshot(self, answer: Answer) -> None:
        self._folder.write_snapshot(self.state.admitted.entries, self.state.save(answer))
        self.state.unsaved = 0

    def _close(self) -> None:
        for number in self.acceptor.logons.connections:
            self.gateway.cancel_on_disconnect(self.gateway.sessions.by_number[number])
        self.gateway.hasten_confirmations()
        self._commit()
        self._backend.answer_to(0)
        if self.state.unsaved:
            self._write_snapshot(self._backend.answer_to(SAVE))
        self.report = self._backend.answer_to(CLOSE).report
        self._backend.stop()
        self.flush()
