"""Takes the connections' lines in turn: records for the gateway, and control lines to obey."""

from collections.abc import Callable

from shardmarket.gateway.input.cutting import block_bytes
from shardmarket.pipeline.job import Job
from shardmarket.protocol import control
from shardmarket.server.sessions.connection import (
    END_OF_INPUT,
    Connection,
    ConnectionMove,
    ConnectionState,
)
from shardmarket.server.sessions.controls import Controls
from shardmarket.server.sessions.gateway import LiveGateway
from shardmarket.server.sessions.kept_output import KeptOutput
from shardmarket.server.sessions.logons import Logons
from shardmarket.server.sessions.turns import Turns
from shardmarket.server.sessions.unread_limit import UnreadLimit

_BATCH_BYTES = 1 << 20
_PIECE_COST = 4_096  # in bytes of a share, so that control lines use it up too


class Intake:
    def __init__(
        self,
        job: Job,
        gateway: LiveGateway,
        logons: Logons,
        controls: Controls,
        kept_output: KeptOutput,
        wake: Callable[[Connection], None],
    ) -> None:
        self.turns = Turns()
        self._gateway = gateway
        self._logons = logons
        self._controls = controls
        self._kept_output = kept_output
        self._wake = wake
        self._unread_limit = UnreadLimit(job.settings.max_unread_bytes)
        self._block_bytes = block_bytes(job.settings.batch_size)

    def add(self, connection: Connection, data: bytes) -> bool:
        """True if it is a session's, whose records must wait."""
        lines = connection.backlog.add(data)
        # An acknowledgement goes ahead of records, which may be waiting for the room it makes.
        is_held = connection.state is ConnectionState.GREETED and not (
            self._has_room_to_answer(connection) and self._may_send_records(connection)
        )
        if is_held and (ack := control.last_ack(lines)):
            self._controls.acknowledge(connection, ack)
            self._gateway.hasten_confirmations()
        if connection.backlog.size:
            self.turns.add(connection)
        return is_held

    def has_input(self) -> bool:
        return not self.turns.is_empty() and self.turns.has_ready(self._is_ready)

    def take_input(self) -> None:
        """Give the gateway each key's share in turn, up to a batch."""
        if self.turns.is_empty():
            return
        keys = self.turns.ready(self._is_ready)
        taken = 0
        for ready in keys:
            if taken > _BATCH_BYTES:
                break
            taken += self._take_turn(ready, len(keys))

    def take_newcomers(self) -> None:
        """Records wait, but a newcomer is welcomed, and an operator may look around."""
        for connection in self.turns.waiting():
            if connection.state is ConnectionState.FRESH and connection.backlog.size:
                line = connection.backlog.peek(0)
                if control.REQUEST.match(line) and not line.startswith(b"@snapshot"):
                    connection.backlog.skip(len(line))
                    self._controls.obey(connection, control.parse_request(line))
                    self._end_share(connection)

    def _is_ready(self, connection: Connection) -> bool:
        """Control lines don't wait for what holds a key back, since they may be the cure."""
        is_new = connection.state is ConnectionState.FRESH
        if is_new and self._gateway.reconnect_costs.must_wait(connection.link.key_name):
            return False
        return self._has_room_to_answer(connection) and (
            self._may_send_records(connection) or not connection.backlog.starts_with_records()
        )

    def _has_room_to_answer(self, connection: Connection) -> bool:
        return not (connection.is_resting() or self._unread_limit.is_congested(connection))

    def _may_send_records(self, connection: Connection) -> bool:
        is_held = self._kept_output.holds(connection)
        return not is_held and self._gateway.may_take_from(connection.link.key_name)

    def _take_turn(self, ready: list[Connection], keys: int) -> int:
        """Of one key's connections."""
        taken = 0
        for connection in ready:
            if taken > _BATCH_BYTES // keys or not self._gateway.may_take():
                break
            # One that an earlier key has just left no room for keeps its place in the line.
            if connection.backlog.size and self._is_ready(connection):
                taken += self._take_share(connection, keys * len(ready))
                self._end_share(connection)
        return taken

    def _end_share(self, connection: Connection) -> None:
        self.turns.remove(connection)
        if connection.backlog.size:
            self.turns.add(connection)
        if connection.unsent.size or not connection.is_read or connection.backlog.has_ended:
            self._wake(connection)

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
                self._controls.obey(connection, control.parse_request(piece))
                taken += _PIECE_COST
            elif not self._may_send_records(connection):
                break
            else:
                size = self._take_records(connection, piece)
                backlog.skip(size)
                taken += size
                if taken >= self._block_bytes or not self._gateway.may_take_more():
                    break
        return taken

    def _take_records(self, connection: Connection, lines: bytes, is_cut: bool = False) -> int:
        connection.make(ConnectionMove.RECORDS)
        session = connection.session or self._logons.open_plain(connection)
        size = self._gateway.take_lines(session, lines, is_cut)
        if self._gateway.share_was_heavy():
            connection.rests_until = session.lines_taken
            self._gateway.rest(connection.link.key_name)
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
