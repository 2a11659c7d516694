"""The server's side of the protocol in docs/protocol.md: bytes in, bytes and records out."""

from contextlib import suppress
from typing import Any

from shardmarket.core.labels import Output
from shardmarket.gateway.shares import FOR_OPERATORS, Shares
from shardmarket.pipeline.job import Job
from shardmarket.protocol import control
from shardmarket.protocol.clock import Clock
from shardmarket.server import drain
from shardmarket.server.link import Link
from shardmarket.server.log import Log
from shardmarket.server.roster import Roster
from shardmarket.server.sessions.connection import (
    Connection,
    ConnectionMove,
    ConnectionState,
)
from shardmarket.server.sessions.controls import Controls
from shardmarket.server.sessions.depth_requests import DepthRequests
from shardmarket.server.sessions.gateway import LiveGateway
from shardmarket.server.sessions.intake import Intake
from shardmarket.server.sessions.kept_output import KeptOutput
from shardmarket.server.sessions.logons import Logons
from shardmarket.server.sessions.unread_limit import UnreadLimit
from shardmarket.server.sessions.waiting_input import WaitingInput
from shardmarket.storage.entry import Entry

_UNREAD = "too much output unread (max_unread_bytes)"
_KEPT = "too much output is kept unread in all (max_kept_bytes, or caps.kept_bytes)"
_TOO_FAST = "too much input is waiting; send less before reading the answers"
_NAMES_LISTED = 10
_SMALL_BACKLOG = 4_096  # is read past without asking whether there is room


class Acceptor:
    """A `Host` to the doors, and a `Frontend` to the server."""

    def __init__(
        self,
        job: Job,
        gateway: LiveGateway,
        depth_requests: DepthRequests,
        roster: Roster,
        clock: Clock,
        log: Log,
    ) -> None:
        self.connections: dict[Link, Connection] = {}
        self.logons = Logons(job, gateway, roster, log)
        self.kept_output = KeptOutput(job.settings)
        self.waiting_input = WaitingInput(job.settings, self.kept_output.limit)
        self.dropped = 0
        self.connection_shares = Shares(
            "connections", job.settings, job.settings.max_connections, FOR_OPERATORS
        )
        self._settings = job.settings
        self._gateway = gateway
        self._clock = clock
        self._roster = roster
        self._unread_limit = UnreadLimit(job.settings.max_unread_bytes)
        self._is_draining = False
        controls = Controls(job, gateway, self.logons, depth_requests, roster, clock, self._close)
        self._intake = Intake(job, gateway, self.logons, controls, self.kept_output, self.wake)
        self._to_flush: dict[Connection, None] = {}

    # As a host

    def refusal(self, link: Link) -> str:
        if self.connection_shares.room(link.key_name) > 0:
            return ""
        cause = self.connection_shares.why_not(link.key_name)
        self._roster.note(link, "refused", cause)
        return cause

    def on_open(self, link: Link) -> None:
        connection = Connection(link, self._settings.max_line_bytes, self._clock.monotonic())
        self.connections[link] = connection
        self.connection_shares.add(link.key_name, 1)
        self._roster.enter(link, self)
        self.wake(connection)

    def on_data(self, link: Link, data: bytes) -> None:
        connection = self.connections[link]
        if not self._wants_input(connection):
            return
        connection.bytes_in_drain += len(data) * self._is_draining
        is_held = self._intake.add(connection, data)
        self.waiting_input.add(len(data))
        if self.waiting_input.is_full():  # until the next flush has counted
            connection.is_read = False
            link.set_interest(False, connection.unsent.size > 0)
            self.wake(connection)
        if is_held or connection.backlog.size > _SMALL_BACKLOG or not self._wants_input(connection):
            self.wake(connection)

    def on_writable(self, link: Link) -> None:
        self.wake(self.connections[link])

    def on_lost(self, link: Link) -> None:
        self._close(self.connections[link])

    # For the roster

    def describe(self, link: Link) -> dict[str, Any]:
        connection, names = self.connections[link], self._gateway.reader.clients.in_order
        session = connection.session
        spoken_as = sorted(session.sender.clients) if session else []
        return {
            "protocol": "lines",
            "clients": [names[n].decode(errors="replace") for n in spoken_as[:_NAMES_LISTED] if n],
            "taken": session.lines_taken if session else 0,
            "unread_bytes": connection.unread_bytes(),
        }

    def expel(self, link: Link, cause: str) -> None:
        self._drop(self.connections[link], cause, "an operator has ended this session")

    # As a frontend

    def has_input(self) -> bool:
        return self._intake.has_input()

    def has_backlog(self) -> bool:
        held = [c for c in self.connections.values() if not c.is_read and self._wants_input(c)]
        return bool(held) or not self._intake.turns.is_empty()

    def take_input(self) -> None:
        self._intake.take_input()

    def deliver(self, entry: Entry, outputs: dict[int, Output]) -> None:
        connections = self.logons.connections
        new_bytes = 0
        for number, (text, _) in outputs.items():
            new_bytes += len(text)
            if connection := connections.get(number):
                connection.say_events(text)
                self.wake(connection)
        for progress in entry.progress:
            connection = connections.get(progress.session)
            if connection and connection.session:
                if connection.session.token and progress.lines > connection.lines_told_done:
                    connection.say_done()
                self.wake(connection)
        if self.kept_output.is_due_after(new_bytes):
            self._review_kept_output()

    def wake(self, connection: Connection) -> None:
        self._to_flush[connection] = None

    def has_unsent(self) -> bool:
        return bool(self._to_flush)

    def flush(self) -> None:
        if not self._to_flush:
            return
        if self.waiting_input.is_due():
            self._count_waiting_input()
        due, self._to_flush = self._to_flush, {}
        for connection in due:
            if connection.state is not ConnectionState.CLOSED:
                self._flush(connection)

    def tick(self) -> None:
        now = self._clock.monotonic()
        for connection in list(self.connections.values()):
            if self._unread_limit.has_stalled(connection, now):
                self._drop(connection, _UNREAD)
        for session in self._gateway.sessions.detached():
            if now - session.detached_at > self._settings.session_timeout:
                self.logons.end_idle(session, "it had no connection for too long (session_timeout)")
            elif self._unread_limit.is_too_far_behind(session, now):
                self.logons.end_idle(session, _UNREAD)
        self._review_kept_output()
        self._count_waiting_input()

    def keep_alive(self) -> None:
        self._intake.take_newcomers()
        self.reassure()

    def reassure(self) -> None:
        """Let every session hear from us, with no news for the journal."""
        for connection in self.logons.connections.values():
            if connection.state is ConnectionState.GREETED and not connection.unsent.size:
                connection.say_done()
                self.wake(connection)

    def drain(self) -> None:
        self._is_draining = self._gateway.rates.is_lifted = True

    def close_all(self) -> None:
        for link in self.connections:
            link.close()
        self.connections = {}

    def _wants_input(self, connection: Connection) -> bool:
        return not connection.backlog.has_ended and connection.bytes_in_drain < drain.MOST_BYTES

    def _has_room_for_input(self, connection: Connection) -> bool:
        if connection.backlog.size and self.waiting_input.is_crowded():
            is_congested = self._unread_limit.is_congested(connection)
            if not (is_congested or self.kept_output.holds(connection)):
                return False  # it has no acknowledgement that we need to reach
        return self._unread_limit.has_room_for_input(connection)

    def _count_waiting_input(self) -> None:
        """A session is left to be resumed: its client sends the same lines again."""
        for connection in self.waiting_input.count(self._intake.turns.waiting()):
            if connection.state is ConnectionState.GREETED:
                self.dropped += 1
                self._roster.note(connection.link, "dropped", _TOO_FAST)
                self._close(connection)
            else:
                self._drop(connection, _TOO_FAST)

    def _flush(self, connection: Connection) -> None:
        is_over = (
            connection.state >= ConnectionState.FINISHING and not connection.is_awaiting_answers()
        )
        if is_over:
            connection.say_last_words()
        try:
            if connection.unsent.flush(connection.link):
                self._note_sending(connection)
        except OSError:
            self._close(connection)
            return
        if self._unread_limit.is_overflowing(connection):
            self._drop(connection, _UNREAD)
        elif self._unread_limit.has_too_much_input(connection):
            self._drop(connection, _TOO_FAST)
        elif is_over and not connection.unsent.size:
            self._close(connection, ends_session=connection.state is ConnectionState.LEAVING)
        else:
            reads = self._wants_input(connection) and self._has_room_for_input(connection)
            connection.is_read = reads
            connection.link.set_interest(reads, connection.unsent.size > 0)
            if connection.unsent.size and not connection.link.tells_when_writable:
                self.wake(connection)

    def _note_sending(self, connection: Connection) -> None:
        connection.last_progress = self._clock.monotonic()
        if connection.confirms_by_sending and (session := connection.session):
            self._gateway.confirm(session, session.stream.lines_before(connection.unsent_bytes()))

    def _review_kept_output(self) -> None:
        detached, now = self._gateway.sessions.detached(), self._clock.monotonic()
        sessions, connections = self.kept_output.review(self.connections.values(), detached, now)
        for session in sessions:
            self.logons.end_idle(session, _KEPT)
        for connection in connections:
            self._drop(connection, _KEPT)
        if self.kept_output.held:
            self._gateway.hasten_confirmations()

    def _drop(self, connection: Connection, cause: str, last_words: str = "") -> None:
        self.dropped += 1
        self._roster.note(connection.link, "dropped", cause)
        if not connection.unsent.size and not connection.is_in_long_line():
            with suppress(OSError):
                connection.link.send_some(control.error(last_words or cause))
        self._close(connection, ends_session=True)

    def _close(self, connection: Connection, ends_session: bool = False) -> None:
        connection.make(ConnectionMove.CLOSE)
        if connection.session:
            self._roster.note(connection.link, "logoff of")
            self.logons.release(connection.session, self._clock.monotonic(), ends_session)
        self._intake.turns.remove(connection)
        self._roster.leave(connection.link)
        del self.connections[connection.link]
        self.connection_shares.add(connection.link.key_name, -1)
        connection.link.close()
