"""The server's loop: take input, journal it, and only then let answers out.

A batch goes to the shards just before its entry is synced, so the two overlap. That is safe
because one thread does both the sync and all sending to clients, in that order.
"""

import time

from shardmarket.core.commands import NO_TIME
from shardmarket.core.messages import ALL_DEPTH, CHANGED_DEPTH, CLOSE, SAVE, Answer
from shardmarket.errors import WorkerLost
from shardmarket.pipeline.job import Job
from shardmarket.pipeline.outputs import warn
from shardmarket.pipeline.workers import ShardLauncher
from shardmarket.server.acceptor import Acceptor
from shardmarket.server.backend import Backend
from shardmarket.server.gateway import LiveGateway
from shardmarket.server.publisher import Publisher
from shardmarket.server.reactor import Reactor
from shardmarket.storage.entry import Entry
from shardmarket.storage.folder import DataFolder

_BEAT_SECONDS = 0.5
_RETRY_SECONDS = 0.002
_FAREWELL_SECONDS = 2.0
_STUCK_SECONDS = 10.0
_ENTRY_WEIGHT = 10  # replaying an entry takes as long as many commands do


class Server:
    def __init__(
        self,
        job: Job,
        folder: DataFolder,
        reactor: Reactor,
        publisher: Publisher,
        launch_elsewhere: ShardLauncher | None,
    ) -> None:
        self._job = job
        self._folder = folder
        self._reactor = reactor
        self._publisher = publisher
        self._gateway = LiveGateway(job)
        self._backend = Backend(job, folder, reactor, self._on_answer, launch_elsewhere)
        self.acceptor = Acceptor(job, self._gateway, warn)
        self._keeps_time = job.settings.clock == "gateway" and job.format.has_clock
        self._next_expiry = NO_TIME
        self._unsaved = 0  # the work that a restart would repeat, in commands
        self._last_beat = self._last_answer = time.monotonic()
        self._is_recovering = True
        self._is_asking = False  # for the depth that snapshot requests wait for
        self._trades = self._refused = self._syncs = self._restarts = 0
        self._report: bytes | None = None

    def start(self) -> int:
        """Recover from the data folder, and return the number of commands in it."""
        self._backend.recover(warn, self._gateway.restore, self._gateway.replay)
        self._backend.ask(0, self._note_state)
        self._folder.journal.resume()
        self.acceptor.end_plain_sessions()
        self._is_recovering = False
        return self._gateway.sequencer.records

    def run(self) -> bytes:
        """Serve until the acceptor drains and all is answered. Returns the day's report."""
        while self._report is None:
            try:
                self._turn()
            except WorkerLost as lost:
                self._replace_workers(lost)
        deadline = time.monotonic() + _FAREWELL_SECONDS
        self._backend.stop()
        while time.monotonic() < deadline and any(
            c.unsent_bytes for c in self.acceptor.connections
        ):
            self._reactor.turn(_RETRY_SECONDS)
            self.acceptor.flush()
        return self._report

    def stop(self) -> None:
        self.acceptor.close_all()
        self._backend.stop()
        self._folder.wait_for_writer()

    def health(self) -> str:
        if self._is_recovering or self.acceptor.is_draining:
            return "recovering" if self._is_recovering else "draining"
        latest = self._last_beat if self._backend.is_idle() else self._last_answer
        return "ok" if time.monotonic() - latest < _STUCK_SECONDS else "stuck"

    def figures(self) -> dict[str, int]:
        return {
            "commands_total": self._gateway.sequencer.records,
            "trades_total": self._trades,
            "refused_total": self._refused,
            "journal_syncs_total": self._syncs,
            "journal_bytes_total": self._folder.journal.bytes_written,
            "worker_restarts_total": self._restarts,
            "dropped_clients_total": self.acceptor.dropped,
            "connections": len(self.acceptor.connections),
            "sessions": len(self._gateway.sessions.by_number),
        }

    def _turn(self) -> None:
        self._reactor.turn(self._patience())
        self.acceptor.flush()
        if time.monotonic() - self._last_beat >= _BEAT_SECONDS:
            self._beat()
        if self._backend.has_credit():
            self._take_input()
        self._commit()
        self.acceptor.flush()
        if self._unsaved >= self._job.settings.snapshot_every:
            self._snapshot()
        if self.acceptor.snapshot_requests and not self._is_asking:
            self._is_asking = True
            self._backend.ask(ALL_DEPTH, self._answer_snapshot_requests)
        if self.acceptor.is_draining and not self.acceptor.has_input():
            self._backend.ask(CLOSE, self._on_close)
            self._backend.settle()
            self.acceptor.flush()

    def _patience(self) -> float:
        """How long the loop may sleep."""
        if self._backend.has_credit() and (self.acceptor.has_input() or self._gateway.has_news()):
            return 0
        if self.acceptor.has_unsent():
            return _RETRY_SECONDS
        seconds = self._last_beat + _BEAT_SECONDS - time.monotonic()
        if self._keeps_time and self._next_expiry != NO_TIME and self._backend.is_idle():
            seconds = min(seconds, self._next_expiry / self._job.format.clock_rate - time.time())
        return max(seconds, 0.001)

    def _now(self) -> int:
        return int(time.time() * self._job.format.clock_rate) if self._keeps_time else NO_TIME

    def _take_input(self) -> None:
        self.acceptor.take_input()
        if NO_TIME < self._next_expiry <= self._now() and self._backend.is_idle():
            self._next_expiry = NO_TIME
            self._gateway.add_clock_move()

    def _commit(self) -> None:
        if not self._gateway.has_news():
            return
        if self._backend.is_idle():
            self._last_answer = time.monotonic()
        entry = self._gateway.seal(self._now())
        self._backend.submit(entry, CHANGED_DEPTH if self._publisher.has_subscribers() else 0)
        self._folder.journal.append(entry)
        self._syncs += 1
        self._refused += len(entry.header.problems)

    def _on_answer(self, entry: Entry, answer: Answer) -> None:
        self.acceptor.deliver(answer.outputs, entry.progress)
        self._publisher.publish(answer.market_data)
        self._note_state(answer)
        self._unsaved += entry.header.records + _ENTRY_WEIGHT
        self._last_answer = time.monotonic()

    def _note_state(self, answer: Answer) -> None:
        self._next_expiry, self._trades = answer.next_expiry, answer.trades

    def _beat(self) -> None:
        self._last_beat = time.monotonic()
        self._publisher.beat(self._gateway.sequencer.records, self._trades)
        self.acceptor.enforce_limits()

    def _snapshot(self) -> None:
        """Input waits meanwhile, so that every part of the state is at the same entry."""
        self._commit()
        answers: list[Answer] = []
        self._backend.ask(SAVE, answers.append)
        self._backend.settle()
        state = {"gateway": self._gateway.save(), **answers[0].saved}
        self._folder.write_snapshot(self._gateway.sequencer.batches, state)
        self._unsaved = 0

    def _answer_snapshot_requests(self, answer: Answer) -> None:
        for connection, request in self.acceptor.snapshot_requests:
            connection.awaits_snapshot = False
            self.acceptor.say(connection, self._publisher.snapshot(request, answer.market_data))
        self.acceptor.snapshot_requests = []
        self._is_asking = False

    def _on_close(self, answer: Answer) -> None:
        self._report = answer.report

    def _replace_workers(self, lost: WorkerLost) -> None:
        warn(f"{lost}; restarting the shards and the reporter")
        self._is_recovering, self._is_asking = True, False
        self._restarts += 1
        self._backend.recover(warn)
        self._publisher.new_epoch()
        self._is_recovering = False
