"""Obeys control lines: greetings, acknowledgements, farewells and questions."""

from collections.abc import Callable

from shardmarket.errors import quoted
from shardmarket.pipeline.job import Job
from shardmarket.protocol import control
from shardmarket.protocol.clock import Clock
from shardmarket.protocol.lines import EMPTY_DIGEST
from shardmarket.server.roster import Roster
from shardmarket.server.sessions.connection import (
    Connection,
    ConnectionMove,
    ConnectionState,
)
from shardmarket.server.sessions.depth_requests import DepthRequests
from shardmarket.server.sessions.gateway import LiveGateway
from shardmarket.server.sessions.logons import Logons, Refused


class Controls:
    def __init__(
        self,
        job: Job,
        gateway: LiveGateway,
        logons: Logons,
        depth_requests: DepthRequests,
        roster: Roster,
        clock: Clock,
        close: Callable[[Connection, bool], None],
    ) -> None:
        """`close` takes a connection, and whether its session ends with it."""
        self._operators = {name.encode() for name in job.settings.operators}
        self._gateway = gateway
        self._logons = logons
        self._depth_requests = depth_requests
        self._roster = roster
        self._clock = clock
        self._close = close

    def obey(self, connection: Connection, request: control.Request) -> None:
        try:
            match request:
                case control.Ack() if connection.may(ConnectionMove.ACK):
                    self.acknowledge(connection, request)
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
                case control.Who(drop) if connection.state is ConnectionState.FRESH:
                    self._list_connections(connection, drop)
                case control.Malformed(cause):
                    raise Refused(cause)
                case _:
                    raise Refused(control.Malformed().cause)
        except Refused as refusal:
            self._roster.note(connection.link, "refused", str(refusal))
            connection.last_words = control.error(str(refusal))
            connection.make(ConnectionMove.END)

    def _list_connections(self, connection: Connection, drop: int | None) -> None:
        key_name = connection.link.key_name
        if key_name and key_name not in self._operators:
            raise Refused(f"this needs an operator's key, and {quoted(key_name)} is not one")
        if drop is not None and not self._roster.drop(drop, connection.link):
            raise Refused(f"no other connection has the number {drop}")
        connection.say(control.who(self._roster.listing()))

    def acknowledge(self, connection: Connection, ack: control.Ack) -> None:
        assert connection.session
        if self._gateway.confirm(connection.session, ack.read):
            connection.last_progress = self._clock.monotonic()
        if ack.wants_answer:
            connection.say_done()

    def _greet(self, connection: Connection, greeting: control.Greeting) -> None:
        session = self._logons.find(greeting, connection.link.key_name)
        if session and (former := self._logons.connections.get(session.number)):
            self._close(former, False)
        connection.make(ConnectionMove.GREETING)
        self._logons.welcome(connection, greeting, session)
        if greeting.cancel_on_disconnect:
            connection.link.give_up_early()
