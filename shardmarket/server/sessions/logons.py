"""Gives each connection its session, and takes it away again."""

from shardmarket.errors import quoted
from shardmarket.pipeline.job import Job
from shardmarket.protocol import control
from shardmarket.server.log import Log
from shardmarket.server.roster import Roster
from shardmarket.server.sessions.connection import Connection
from shardmarket.server.sessions.gateway import LiveGateway
from shardmarket.server.sessions.session import Session, SessionMove, SessionState


class Refused(Exception):
    """A control line that can't be obeyed. The message is for the client."""


class Logons:
    def __init__(self, job: Job, gateway: LiveGateway, roster: Roster, log: Log) -> None:
        self._roster = roster
        self._log = log
        self.connections: dict[int, Connection] = {}  # of the attached sessions
        self._job = job
        self._gateway = gateway
        self._sessions = gateway.sessions

    def open_plain(self, connection: Connection) -> Session:
        connection.confirms_by_sending = True
        return self._hold(connection, self._gateway.open_session("", connection.link.key_name))

    def find(self, greeting: control.Greeting, key_name: bytes) -> Session | None:
        """The session that a greeting may take over; None if it may open one."""
        if greeting.cancel_on_disconnect and self._job.format.name != "jsonl":
            raise Refused("cancel_on_disconnect needs a jsonl market")
        session = self._sessions.by_token.get((key_name, greeting.token))
        if session is None and greeting.read is None:
            self._make_room(key_name)
            return None
        if session:
            read = session.lines_read if greeting.read is None else greeting.read
            if session.lines_read <= read <= session.stream.lines:
                return session
        raise Refused("the session has ended, and its events are no longer kept")

    def welcome(
        self, connection: Connection, greeting: control.Greeting, session: Session | None
    ) -> None:
        key_name = connection.link.key_name
        ending = self._sessions.ending_of(key_name, greeting.token)
        if session:
            self._sessions.make(session, SessionMove.ATTACH)
            self._gateway.confirm(session, greeting.read or 0)
        else:
            session = self._gateway.open_session(greeting.token, key_name)
            if ending and ending.is_abandoned:  # so that its client sends nothing twice
                session.lines_taken, session.digest = ending.lines, ending.digest
                self._sessions.make(session, SessionMove.PROGRESS)
        session.cancels_on_disconnect = greeting.cancel_on_disconnect
        self._hold(connection, session)
        terms: dict[str, object] = {
            "format": self._job.format.name,
            "taken": session.lines_taken,
            "read": session.lines_read,
            "max_line_bytes": self._job.settings.max_line_bytes,
            "max_unread_bytes": self._job.settings.max_unread_bytes,
            "digest": session.digest,
        }
        if ending and not ending.is_abandoned and not session.lines_taken:
            terms["finished"] = [ending.lines, ending.digest, ending.is_rolled]
        connection.say(control.welcome(terms))
        for text in session.stream.text_after(session.lines_read):
            connection.say_events(text)
        connection.say_done()

    def release(self, session: Session, now: float, ends: bool) -> None:
        """The session has no connection any more."""
        if session.state is SessionState.ATTACHED:
            if connection := self.connections.pop(session.number, None):
                connection.session = None
            self._gateway.cancel_on_disconnect(session)
            self._sessions.make(session, SessionMove.DETACH)
        session.detached_at = now
        if ends or not session.token:
            self._sessions.make(session, SessionMove.END)

    def end_idle(self, session: Session, cause: str) -> None:
        key_name = session.sender.key_name
        whose = f" of the key {quoted(key_name)}" if key_name else ""
        self._log.say_of(key_name, f"ended session {session.number}{whose}: {cause}")
        self._sessions.make(session, SessionMove.END)

    def release_all(self, now: float, spoiled: set[int]) -> None:
        """At a start. Nobody can say what a plain connection read, so it is not sent again."""
        for session in list(self._sessions.by_number.values()):
            if not session.token and session.state is SessionState.ATTACHED:
                self._gateway.confirm(session, session.stream.lines)
            self.release(session, now, ends=session.number in spoiled)

    def _hold(self, connection: Connection, session: Session) -> Session:
        self._roster.note(connection.link, "logon of", f"session {session.number}")
        connection.session = session
        self.connections[session.number] = connection
        return session

    def _make_room(self, key_name: bytes) -> None:
        while self._sessions.shares.room(key_name) < 1:
            idle = self._sessions.least_missed(key_name)
            if idle is None:
                raise Refused(self._sessions.shares.why_not(key_name))
            self.end_idle(idle, "a new one needed its place (max_sessions)")
