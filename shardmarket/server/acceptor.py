"""The server's side of the protocol in docs/serving.md: connections, sessions and their limits."""

import json
import re
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from shardmarket.gateway.input.cutting import batches_of, block_bytes, may_list
from shardmarket.pipeline.job import Job
from shardmarket.protocol.lines import split_controls
from shardmarket.server.connection import Connection
from shardmarket.server.gateway import LiveGateway
from shardmarket.server.sessions import Session
from shardmarket.storage.entry import Progress

_CONTROL_LINE = re.compile(rb"^@(?:hello|resume|ack|bye|snapshot)\b.*\n", re.MULTILINE)
_GREETING = re.compile(rb"@(?:hello 1 ([\w-]{8,64})|resume 1 ([\w-]{8,64}) (\d{1,18}))\s*")
_ACK = re.compile(rb"@ack (\d{1,18})\s*")
_BATCH_BYTES = 1 << 20
_STALLED_SECONDS = 30


class Acceptor:
    """Nothing is sent but by `flush`, which the server calls only when the journal is synced."""

    def __init__(self, job: Job, gateway: LiveGateway, notify: Callable[[str], None]) -> None:
        self.connections: set[Connection] = set()
        self.snapshot_requests: list[tuple[Connection, bytes]] = []
        self.dropped = 0
        self.is_draining = False
        self._job = job
        self._gateway = gateway
        self._sessions = gateway.sessions
        self._notify = notify
        self._unread_limit = job.settings.max_unread_bytes
        self._block_bytes = block_bytes(job.settings.batch_size)
        self._with_input: dict[Connection, None] = {}  # in turn
        self._to_flush: set[Connection] = set()
        self._leaving: set[Connection] = set()

    # What the doors call

    def has_room(self) -> bool:
        return len(self.connections) < self._job.settings.max_connections

    def on_open(self, connection: Connection) -> None:
        self.connections.add(connection)
        self._to_flush.add(connection)

    def on_data(self, connection: Connection, data: bytes) -> None:
        if connection.is_closed or connection.has_hung_up:
            return
        lines = connection.joiner.feed(data)
        if not data:
            connection.has_hung_up = True
            # A session's client sends a line that was cut off again, whole.
            if not (connection.session and connection.session.token):
                lines = connection.joiner.finish()
        for part in split_controls(lines, _CONTROL_LINE):
            if not self._take_ack(connection, part):
                connection.backlog.extend(
                    batches_of(part, self._job.format, self._job.settings.batch_size)
                )
        if connection.backlog:
            self._with_input[connection] = None
        self._to_flush.add(connection)

    def on_writable(self, connection: Connection) -> None:
        self._to_flush.add(connection)

    def on_lost(self, connection: Connection) -> None:
        self._disconnect(connection)

    # What the server calls

    def has_input(self) -> bool:
        return any(not self._is_congested(connection) for connection in self._with_input)

    def has_unsent(self) -> bool:
        return bool(self._to_flush)

    def take_input(self) -> None:
        """Give the gateway each connection's share in turn, up to a batch."""
        taken = 0
        for connection in list(self._with_input):
            if taken > _BATCH_BYTES:
                break
            if connection in self._with_input and not self._is_congested(connection):
                del self._with_input[connection]
                taken += self._take_share(connection)
                self._to_flush.add(connection)
                if connection.backlog:
                    self._with_input[connection] = None

    def deliver(self, outputs: Iterable[tuple[int, bytes]], progress: Iterable[Progress]) -> None:
        """Pass on the answer to a journaled batch."""
        by_number = self._sessions.by_number
        for number, output in outputs:
            if session := by_number.get(number):
                if session.token:
                    session.keep(output)
                self.say(session.connection, output)
        for number, lines, _, acknowledged in progress:
            if session := by_number.get(number):
                session.lines_done = lines
                session.acknowledge(acknowledged)
                self.say(session.connection, b"@done %d\n" % lines if session.token else b"")

    def say(self, connection: Connection | None, lines: bytes) -> None:
        if connection and not connection.is_closed:
            if lines:
                connection.queue(lines)
            self._to_flush.add(connection)

    def flush(self) -> None:
        due, self._to_flush = self._to_flush, set()
        for connection in due:
            if not connection.is_closed:
                self._flush(connection)

    def enforce_limits(self) -> None:
        """For the limits that time alone can pass."""
        for connection in list(self.connections):
            waited = time.monotonic() - connection.last_progress
            is_lingering = connection.has_hung_up and connection.unsent_bytes
            if (self._is_congested(connection) or is_lingering) and waited > _STALLED_SECONDS:
                self._drop(connection)
        for session in list(self._sessions.by_token.values()):
            if session.kept_bytes > self._unread_limit:
                self._drop(session.connection)
                self._sessions.close(session)

    def end_plain_sessions(self) -> None:
        for session in list(self._sessions.by_number.values()):
            if not session.token:
                self._sessions.close(session)

    def close_all(self) -> None:
        for connection in self.connections:
            connection.close()

    def _take_share(self, connection: Connection) -> int:
        """Take records up to the connection's share of a batch, obeying control lines between."""
        taken = 0
        share = _BATCH_BYTES // (len(self._with_input) + 1)
        while connection.backlog:
            piece = connection.backlog.popleft()
            if _CONTROL_LINE.match(piece):
                self._obey(connection, piece)
                continue
            session = connection.session or self._attach(connection, self._open("", connection))
            self._gateway.take_lines(session, piece)
            taken += len(piece)
            if taken >= min(share, self._block_bytes) or may_list(piece, self._job.format):
                break
        return taken

    def _obey(self, connection: Connection, line: bytes) -> None:
        session = connection.session
        if line.startswith(b"@snapshot") and not connection.awaits_snapshot:
            connection.awaits_snapshot = True
            self.snapshot_requests.append((connection, line.removeprefix(b"@snapshot").strip()))
        elif not session and (greeting := _GREETING.fullmatch(line)):
            token = (greeting[1] or greeting[2]).decode()
            self._greet(connection, token, int(greeting[3] or 0), may_open=bool(greeting[1]))
        elif line.startswith(b"@bye"):
            self.say(connection, b"@bye\n")
            self._leaving.add(connection)
            self._stop_reading(connection)
        elif not self._take_ack(connection, line):
            self._refuse(connection, "this control line is malformed or out of place (protocol 1)")

    def _take_ack(self, connection: Connection, line: bytes) -> bool:
        """An `@ack` goes ahead of waiting records, which may be waiting for the room it makes."""
        session = connection.session
        if not (session and session.token and (ack := _ACK.fullmatch(line))):
            return False
        if int(ack[1]) > session.acknowledged:
            connection.last_progress = time.monotonic()
        self._gateway.acknowledge(session, int(ack[1]))
        self.say(connection, b"@done %d\n" % session.lines_done)
        return True

    def _greet(self, connection: Connection, token: str, received: int, may_open: bool) -> None:
        session = self._sessions.by_token.get(token)
        if session is None and may_open:
            if not self._make_room_for_session():
                self._refuse(connection, "too many sessions (max_sessions)")
                return
            session = self._open(token, connection)
        is_theirs = session is not None and session.sender.key_name == connection.key_name
        missed = session.output_after(received) if session and is_theirs else None
        if session is None or missed is None:
            self._refuse(connection, "the session has ended, and its events are no longer kept")
            return
        if session.connection:
            self._disconnect(session.connection)
        self._attach(connection, session)
        terms = {
            "format": self._job.format.name,
            "taken": session.lines_taken,
            "max_line_bytes": self._job.settings.max_line_bytes,
            "max_unread_bytes": self._unread_limit,
        }
        welcome = b"@welcome %b\n" % json.dumps(terms).encode()
        self.say(connection, b"".join([welcome, *missed, b"@done %d\n" % session.lines_done]))

    def _make_room_for_session(self) -> bool:
        resumable = self._sessions.by_token.values()
        if len(resumable) < self._job.settings.max_sessions:
            return True
        oldest_idle = next((session for session in resumable if not session.connection), None)
        if oldest_idle:
            self._sessions.close(oldest_idle)
        return oldest_idle is not None

    def _open(self, token: str, connection: Connection) -> Session:
        return self._sessions.open(token, connection.key_name)

    def _attach(self, connection: Connection, session: Session) -> Session:
        connection.session, session.connection = session, connection
        return session

    def _refuse(self, connection: Connection, cause: str) -> None:
        self.say(connection, f"@error {cause}\n".encode())
        self._stop_reading(connection)

    def _stop_reading(self, connection: Connection) -> None:
        connection.has_hung_up = True
        connection.backlog.clear()

    def _is_congested(self, connection: Connection) -> bool:
        unconfirmed = connection.session.kept_bytes if connection.session else 0
        return max(connection.unsent_bytes, unconfirmed) > self._unread_limit // 2

    def _flush(self, connection: Connection) -> None:
        try:
            connection.flush()
        except OSError:
            self._disconnect(connection)
            return
        session = connection.session
        is_owed = connection.awaits_snapshot or (
            session and session.lines_done < session.lines_taken
        )
        waiting = sum(map(len, connection.backlog))
        if max(connection.unsent_bytes, waiting - _BATCH_BYTES) > self._unread_limit:
            self._drop(connection)
        elif connection.has_hung_up and not (waiting or is_owed or connection.unsent_bytes):
            self._disconnect(connection)
        else:
            if session and session.token:  # read on, to reach its acknowledgements
                is_held = waiting > self._unread_limit // 4
            else:
                is_held = bool(waiting) or self._is_congested(connection)
            connection.set_interest(not (is_held or connection.has_hung_up or self.is_draining))
            if connection.unsent_bytes and not connection.tells_when_writable:
                self._to_flush.add(connection)

    def _drop(self, connection: Connection | None) -> None:
        self.dropped += 1
        self._notify("dropped a client that left too much output unread (max_unread_bytes)")
        if connection:
            if not connection.unsent_bytes:
                with suppress(OSError):
                    connection.send_some(b"@error too much output unread (max_unread_bytes)\n")
            self._leaving.add(connection)
            self._disconnect(connection)

    def _disconnect(self, connection: Connection) -> None:
        if session := connection.session:
            session.connection = connection.session = None
            if not session.token or connection in self._leaving:
                self._sessions.close(session)
        self._leaving.discard(connection)
        self._with_input.pop(connection, None)
        self.connections.discard(connection)
        if not connection.is_closed:
            connection.close()
