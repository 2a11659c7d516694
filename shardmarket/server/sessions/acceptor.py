"""The server's side of the protocol in docs/protocol.md: bytes in, bytes and records out."""

from contextlib import suppress

from shardmarket.core.labels import Output
from shardmarket.gateway.input.cutting import block_bytes
from shardmarket.gateway.shares import Shares
from shardmarket.pipeline.job import Job
from shardmarket.protocol import control
from shardmarket.protocol.clock import Clock
from shardmarket.protocol.lines import EMPTY_DIGEST
from shardmarket.server import drain
from shardmarket.server.link import Link
from shardmarket.server.log import Log
from shardmarket.server.sessions.connection import (
    END_OF_INPUT,
    Connection,
    ConnectionMove,
    ConnectionState,
)
from shardmarket.server.sessions.depth_requests import DepthRequests
from shardmarket.server.sessions.gateway import LiveGateway
from shardmarket.server.sessions.logons import Logons, Refused
from shardmarket.server.sessions.unread_limit import UnreadLimit
from shardmarket.storage.entry import Entry

_BATCH_BYTES = 1 << 20
_PIECE_COST = 4_096  # in bytes of a share, so that control lines use it up too
FOR_OPERATORS = 4  # connections and sessions that each may have, however many others do
_SMALL_BACKLOG = 4_096  # is read past without asking whether there is room


class Acceptor:
    """A `Host` to the doors, and a `Frontend` to the server."""

    def __init__(
        self,
        job: Job,
        gateway: LiveGateway,
        depth_requests: DepthRequests,
        clock: Clock,
        log: Log,
    ) -> None:
        self.connections: dict[Link, Connection] = {}
        self.logons = Logons(job, gateway)
        self.dropped = 0
        self.connection_shares = Shares(
            "connections", job.settings, job.settings.max_connections, FOR_OPERATORS
        )
        self._settings = job.settings
        self._gateway = gateway
        self._depth_requests = depth_requests
        self._clock = clock
        self._log = log
        self._unread_limit = UnreadLimit(job.settings.max_unread_bytes)
        self._block_bytes = block_bytes(job.settings.batch_size)
        self._is_draining = False
        self._in_turn: dict[Connection, None] = {}  # those with a backlog
        self._to_flush: dict[Connection, None] = {}

    # As a host

    def refusal(self, link: Link) -> str:
        if self.connection_shares.room(link.key_name) > 0:
            return ""
        cause = self.connection_shares.why_not(link.key_name)
        self._log.say_of(link.key_name, f"refused {link.title()}: {cause}")
        return cause

    def on_open(self, link: Link) -> None:
        connection = Connection(link, self._settings.max_line_bytes, self._clock.monotonic())
        self.connections[link] = connection
        self.connection_shares.add(link.key_name, 1)
        self.wake(connection)

    def on_data(self, link: Link, data: bytes) -> None:
        connection = self.connections[link]
        if not self._wants_input(connection):
            return
        connection.bytes_in_drain += len(data) * self._is_draining
        lines = connection.backlog.add(data)
        # An acknowledgement goes ahead of records, which may be waiting for the room it makes.
        is_held = connection.state is ConnectionState.GREETED and not self._is_ready(connection)
        if is_held and (ack := control.last_ack(lines)):
            self._acknowledge(connection, ack)
        if connection.backlog.size:
            self._in_turn[connection] = None
        if is_held or connection.backlog.size > _SMALL_BACKLOG or not self._wants_input(connection):
            self.wake(connection)

    def on_writable(self, link: Link) -> None:
        self.wake(self.connections[link])

    def on_lost(self, link: Link) -> None:
        self._close(self.connections[link])

    # As a frontend

    def has_input(self) -> bool:
        return bool(self._in_turn) and any(map(self._is_ready, self._in_turn))

    def has_backlog(self) -> bool:
        held = [c for c in self.connections.values() if not c.is_read and self._wants_input(c)]
        return bool(self._in_turn or held)

    def take_input(self) -> None:
        """Give the gateway each connection's share in turn, up to a batch."""
        if not self._in_turn:
            return
        ready = list(filter(self._is_ready, self._in_turn))
        taken = 0
        for connection in ready:
            if taken > _BATCH_BYTES or not self._gateway.may_take():
                break
            self._in_turn.pop(connection, None)
            taken += self._take_share(connection, len(ready))
            if connection.backlog.size:
                self._in_turn[connection] = None
            if connection.unsent.size or not connection.is_read or connection.backlog.has_ended:
                self.wake(connection)

    def deliver(self, entry: Entry, outputs: dict[int, Output]) -> None:
        connections = self.logons.connections
        for number, (text, _) in outputs.items():
            if connection := connections.get(number):
                connection.say_events(text)
                self.wake(connection)
        for progress in entry.progress:
            connection = connections.get(progress.session)
            if connection and connection.session:
                if connection.session.token and progress.lines > connection.lines_told_done:
                    connection.say_done()
                self.wake(connection)

    def wake(self, connection: Connection) -> None:
        self._to_flush[connection] = None

    def has_unsent(self) -> bool:
        return bool(self._to_flush)

    def flush(self) -> None:
        if not self._to_flush:
            return
        due, self._to_flush = self._to_flush, {}
        for connection in due:
            if connection.state is not ConnectionState.CLOSED:
                self._flush(connection)

    def tick(self) -> None:
        now = self._clock.monotonic()
        for connection in list(self.connections.values()):
            if self._unread_limit.has_stalled(connection, now):
                self._drop(connection)
        for session in self._gateway.sessions.detached():
            is_idle = now - session.detached_at > self._settings.session_timeout
            if is_idle or self._unread_limit.is_too_far_behind(session, now):
                self.logons.release(session, now, ends=True)

    def keep_alive(self) -> None:
        """Records wait, but a client that has only just connected is welcomed."""
        for connection in list(self._in_turn):
            if connection.state is ConnectionState.FRESH and connection.backlog.size:
                line = connection.backlog.peek(0)
                if line.startswith((b"@hello", b"@resume")) and control.REQUEST.match(line):
                    connection.backlog.skip(len(line))
                    self._obey(connection, control.parse_request(line))
                    self.wake(connection)
        self._in_turn = {c: None for c in self._in_turn if c.backlog.size}
        self.reassure()

    def reassure(self) -> None:
        """Let every session hear from us, with no news for the journal."""
        for connection in self.logons.connections.values():
            if connection.state is ConnectionState.GREETED and not connection.unsent.size:
                connection.say_done()
                self.wake(connection)

    def drain(self) -> None:
        self._is_draining = True

    def close_all(self) -> None:
        for link in self.connections:
            link.close()
        self.connections = {}

    # Input

    def _wants_input(self, connection: Connection) -> bool:
        return not connection.backlog.has_ended and connection.bytes_in_drain < drain.MOST_BYTES

    def _is_ready(self, connection: Connection) -> bool:
        return not (connection.is_resting() or self._unread_limit.is_congested(connection))

    def _take_share(self, connection: Connection, sharers: int) -> int:
        backlog, taken = connection.backlog, 0
        share = min(_BATCH_BYTES // sharers, self._unread_limit.largest_share)
        self._gateway.begin_share(sharers)
        while backlog.size and taken <= share and not connection.is_in_long_line():
            piece = backlog.peek(min(share - taken, self._block_bytes))
            if piece == END_OF_INPUT:
                self._end_input(connection)
            elif control.REQUEST.match(piece):
                backlog.skip(len(piece))
                self._obey(connection, control.parse_request(piece))
                taken += _PIECE_COST
            else:
                size = self._take_records(connection, piece)
                backlog.skip(size)
                taken += size
                if taken >= self._block_bytes or not self._gateway.may_take_more():
                    break
        return taken

    def _take_records(self, connection: Connection, lines: bytes, is_cut: bool = False) -> int:
        connection.make(ConnectionMove.RECORDS)
        session = connection.session or self.logons.open_plain(connection)
        size = self._gateway.take_lines(session, lines, is_cut)
        if self._gateway.share_was_heavy():
            connection.rests_until = session.lines_taken
        return size

    def _end_input(self, connection: Connection) -> None:
        """A session's client sends a line that was cut off again, whole.

        Part of a greeting is no record: as one, it would draw its key's news to a dead link.
        """
        cut_line = connection.backlog.cut_line()
        is_record = bool(cut_line.strip()) and not cut_line.startswith(b"@")
        if is_record and connection.state is not ConnectionState.GREETED:
            self._take_records(connection, cut_line, is_cut=True)
        connection.make(ConnectionMove.END)

    def _obey(self, connection: Connection, request: control.Request) -> None:
        try:
            match request:
                case control.Ack() if connection.may(ConnectionMove.ACK):
                    self._acknowledge(connection, request)
                case control.Greeting() if connection.may(ConnectionMove.GREETING):
                    self._greet(connection, request)
                case control.SnapshotRequest(names) if connection.may(ConnectionMove.SNAPSHOT):
                    self._depth_requests.add(connection, self._gateway.symbol_numbers(names))
                case control.DigestRequest() if connection.may(ConnectionMove.ACK):
                    if connection.session and not connection.session.lines_taken:
                        connection.session.digest = EMPTY_DIGEST
                case control.Bye(read) if connection.may(ConnectionMove.BYE):
                    connection.confirms_by_sending |= read is None
                    if connection.session:
                        connection.session.has_said_bye = True
                        self._gateway.confirm(connection.session, read or 0)
                    connection.last_words = control.FAREWELL
                    connection.make(ConnectionMove.BYE)
                case control.Malformed(cause):
                    raise Refused(cause)
                case _:
                    raise Refused(control.Malformed().cause)
        except Refused as refusal:
            connection.last_words = control.error(str(refusal))
            connection.make(ConnectionMove.END)

    def _acknowledge(self, connection: Connection, ack: control.Ack) -> None:
        assert connection.session
        if self._gateway.confirm(connection.session, ack.read):
            connection.last_progress = self._clock.monotonic()
        if ack.wants_answer:
            connection.say_done()

    def _greet(self, connection: Connection, greeting: control.Greeting) -> None:
        session = self.logons.find(greeting, connection.link.key_name)
        if session and (former := self.logons.connections.get(session.number)):
            self._close(former, ends_session=False)
        connection.make(ConnectionMove.GREETING)
        self.logons.welcome(connection, greeting, session)
        if greeting.cancel_on_disconnect:
            connection.link.give_up_early()

    # Output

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
            self._drop(connection)
        elif is_over and not connection.unsent.size:
            self._close(connection, ends_session=connection.state is ConnectionState.LEAVING)
        else:
            reads = self._wants_input(connection) and self._unread_limit.has_room_for_input(
                connection
            )
            connection.is_read = reads
            connection.link.set_interest(reads, connection.unsent.size > 0)
            if connection.unsent.size and not connection.link.tells_when_writable:
                self.wake(connection)

    def _note_sending(self, connection: Connection) -> None:
        connection.last_progress = self._clock.monotonic()
        if connection.confirms_by_sending and (session := connection.session):
            self._gateway.confirm(session, session.stream.lines_before(connection.unsent_bytes()))

    def _drop(self, connection: Connection) -> None:
        self.dropped += 1
        self._log.say("dropped a client that left too much output unread (max_unread_bytes)")
        if not connection.unsent.size and not connection.is_in_long_line():
            with suppress(OSError):
                connection.link.send_some(
                    control.error("too much output unread (max_unread_bytes)")
                )
        self._close(connection, ends_session=True)

    def _close(self, connection: Connection, ends_session: bool = False) -> None:
        connection.make(ConnectionMove.CLOSE)
        if connection.session:
            self.logons.release(connection.session, self._clock.monotonic(), ends_session)
        self._in_turn.pop(connection, None)
        del self.connections[connection.link]
        self.connection_shares.add(connection.link.key_name, -1)
        connection.link.close()
