"""Joins FIX sessions to their links: whose turn it is, and what a slow reader may cost."""

from typing import Any

from shardmarket.errors import quoted
from shardmarket.fix.engine import FixEngine
from shardmarket.fix.session.session import FixSession
from shardmarket.pipeline.job import Job
from shardmarket.protocol.clock import Clock
from shardmarket.server import drain
from shardmarket.server.link import Link
from shardmarket.server.log import Log
from shardmarket.server.market_reads import Books, MarketReads
from shardmarket.server.roster import Roster
from shardmarket.server.sessions import unread_limit
from shardmarket.server.sessions.gateway import LiveGateway
from shardmarket.server.unsent import Unsent
from shardmarket.storage.entry import Entry

_BATCH_BYTES = 3 << 20  # a FIX order is long, and a sync should cover as many as it does of lines
_WRITES_IN_A_TURN = 32
_FAREWELL = "the server is stopping"
_NOTICES_IN_A_TICK = 5


class _FixConnection:
    def __init__(self, link: Link, session: FixSession, now: float) -> None:
        self.link: Link | None = link  # None once it has gone
        self.session = session
        self.unsent = Unsent()
        self.last_progress = now
        self.unread_at_last_tick = 0
        self.bytes_in_drain = 0
        self.is_read = False

    def has_backlog(self) -> bool:
        return self.session.has_input() or (self.session.wants_input and not self.is_read)

    def unread_bytes(self) -> int:
        return self.unsent.size + self.session.outbox.size

    def has_output(self) -> bool:
        return bool(self.unsent.size) or not self.session.outbox.is_empty()


class FixAcceptor:
    """Nothing is sent but by `flush`, which the server calls only when the journal is synced."""

    def __init__(
        self, job: Job, gateway: LiveGateway, reads: MarketReads, clock: Clock, log: Log
    ) -> None:
        self.connections: dict[Link, _FixConnection] = {}
        self.dropped = 0
        self._engine = FixEngine(job.settings, job.format, gateway, reads, self.notify)
        self._settings = job.settings
        self._gateway = gateway
        self._clock = clock
        self._notify = log.say
        self._roster = Roster(clock, log, dict)  # until it joins a server's
        self._notices = 0
        self._is_draining = False
        self._may_have_written = False  # at the last seal
        self._with_input: dict[_FixConnection, None] = {}  # in turn
        self._to_flush: dict[_FixConnection, None] = {}

    # What the door calls

    def refusal(self, link: Link) -> str:
        if len(self.connections) < self._settings.max_connections:
            return ""
        cause = "too many connections (max_connections)"
        self.notify(f"refused a FIX connection: {cause}")
        return cause

    def on_open(self, link: Link) -> None:
        now = self._tell_time()
        connection = _FixConnection(link, self._engine.open_session(), now)
        self.connections[link] = connection
        self._roster.enter(link, self)
        self._to_flush[connection] = None

    def on_data(self, link: Link, data: bytes) -> None:
        connection = self.connections[link]
        if data:
            connection.session.receive(data, link.key_name, self._clock.monotonic())
            connection.bytes_in_drain += len(data) * self._is_draining
            if connection.bytes_in_drain >= drain.MOST_BYTES:
                connection.session.finish(_FAREWELL)
        else:
            connection.session.finish()
        self._attend(connection)

    def on_writable(self, link: Link) -> None:
        self._to_flush[self.connections[link]] = None

    def on_lost(self, link: Link) -> None:
        self._cut(self.connections[link])

    def notify(self, notice: str) -> None:
        """A stranger must not be able to flood the log."""
        self._notices += 1
        if self._notices <= _NOTICES_IN_A_TICK:
            self._notify(notice)

    # What the roster calls

    def describe(self, link: Link) -> dict[str, Any]:
        connection = self.connections[link]
        trader = connection.session.trader()
        return {
            "protocol": "fix",
            "clients": [trader.name.decode()] if trader else [],
            "taken": trader.expected - 1 if trader else 0,
            "unread_bytes": connection.unread_bytes(),
        }

    def expel(self, link: Link, cause: str) -> None:
        self.dropped += 1
        self._roster.note(link, "dropped FIX", cause)
        self._cut(self.connections[link])

    # What the server calls

    def join(self, roster: Roster) -> None:
        self._roster = roster

    def start(self) -> None:
        self._tell_time()
        self._engine.start()

    def has_input(self) -> bool:
        return any(map(self._is_ready, self._with_input))

    def has_backlog(self) -> bool:
        return any(map(_FixConnection.has_backlog, self.connections.values()))

    def take_input(self) -> None:
        if not self._with_input:
            return
        self._tell_time()
        share = max(_BATCH_BYTES // len(self._with_input), 1)
        for connection in list(self._with_input):
            if self._is_ready(connection) and self._gateway.may_take():
                del self._with_input[connection]
                self._take_turn(connection, share)
                self._attend(connection)

    def has_news(self) -> bool:
        return self._engine.has_news()

    def seal(self) -> bytes:
        self._tell_time()
        self._may_have_written = self._engine.is_awake()
        return self._engine.seal()

    def on_synced(self) -> None:
        if self._may_have_written:
            self._attend_to_output()

    def wants_market_data(self) -> bool:
        return self._engine.wants_market_data()

    def on_market_data(self, books: Books) -> None:
        self._engine.on_market_data(books)

    def keep_alive(self) -> None:
        self._tell_time()
        for connection in self.connections.values():
            if not self._is_congested(connection):
                connection.session.keep_alive()

    def deliver(self, entry: Entry, events: bytes) -> None:
        self._engine.deliver(entry.fix, events)
        self._attend_to_output()

    def has_unsent(self) -> bool:
        lingering = self.connections.values() if self._is_draining else ()
        return bool(self._to_flush) or any(map(_FixConnection.has_output, lingering))

    def flush(self) -> None:
        due, self._to_flush = self._to_flush, {}
        for connection in due:
            try:
                if connection.link:
                    self._flush(connection, connection.link)
            except OSError:
                self._cut(connection)

    def tick(self) -> None:
        if self._notices > _NOTICES_IN_A_TICK:
            self._notify(f"left out {self._notices - _NOTICES_IN_A_TICK:,} more FIX notices")
        now, self._notices = self._tell_time(), 0
        for connection in list(self.connections.values()):
            if not connection.has_output():
                connection.last_progress = now
            if connection.link and self._is_too_far_behind(connection, now):
                self.expel(connection.link, "too much output unread (max_unread_bytes)")
            else:
                connection.unread_at_last_tick = connection.unread_bytes()
                connection.session.tick()
                self._attend(connection)

    def drain(self) -> None:
        self._is_draining = True

    def log_out_all(self) -> bool:
        remaining = [c for c in self.connections.values() if c.session.wants_input]
        for connection in remaining:
            connection.session.finish(_FAREWELL)
            self._attend(connection)
        return bool(remaining)

    def close_all(self) -> None:
        for connection in list(self.connections.values()):
            self._cut(connection)

    def next_day(self, expiries: bytes) -> Any:
        """The state that a roll's new folder opens with."""
        self._engine.deliver(self.seal(), expiries)
        self._engine.note_roll()
        return self.save()

    def save(self) -> Any:
        return self._engine.save()

    def restore(self, saved: Any) -> None:
        self._engine.restore(saved)

    def _tell_time(self) -> float:
        now = self._clock.monotonic()
        self._engine.set_time(self._clock.unix(), now)
        return now

    def _attend(self, connection: _FixConnection) -> None:
        self._to_flush[connection] = None
        if connection.session.has_input():
            self._with_input[connection] = None

    def _attend_to_output(self) -> None:
        for connection in self.connections.values():
            if connection.session.outbox.has_changed:
                connection.session.outbox.has_changed = False
                self._attend(connection)

    def _is_ready(self, connection: _FixConnection) -> bool:
        link = connection.link
        return not link or (
            not self._is_congested(connection) and self._gateway.may_take_from(link.key_name)
        )

    def _take_turn(self, connection: _FixConnection, share: int) -> None:
        link, session, rates = connection.link, connection.session, self._gateway.rates
        key_name, was_logged_on = link.key_name if link else b"", session.trader() is not None
        taken = self._engine.take_turn(session, key_name, share, rates.allowance(key_name))
        rates.charge(key_name, taken)
        if link and not was_logged_on and (trader := session.trader()):
            self._roster.note(link, "logon of FIX", f"SenderCompID {quoted(trader.name)}")

    def _is_congested(self, connection: _FixConnection) -> bool:
        return connection.unread_bytes() > self._settings.max_unread_bytes // 2

    def _is_too_far_behind(self, connection: _FixConnection, now: float) -> bool:
        """One sweep can pass any limit, so past the ceiling a client need only keep gaining."""
        unread, limit = connection.unread_bytes(), self._settings.max_unread_bytes
        patience = (
            unread_limit.OVER_LIMIT_SECONDS if unread > limit else unread_limit.STALLED_SECONDS
        )
        is_losing = unread > connection.unread_at_last_tick > unread_limit.CEILING * limit
        return is_losing or now - connection.last_progress > patience

    def _flush(self, connection: _FixConnection, link: Link) -> None:
        session, unsent = connection.session, connection.unsent
        for _ in range(_WRITES_IN_A_TURN):
            if not (unsent.size or session.outbox.is_empty()):
                unsent.add(session.outbox.take(int(self._clock.unix() * 1000)))
            if not unsent.flush(link):
                break
            connection.last_progress = session.heartbeats.last_sent = self._clock.monotonic()
        if session.outbox.is_closed and not connection.has_output():
            self._cut(connection)
            return
        connection.is_read = session.wants_input and session.waiting_bytes() < _BATCH_BYTES
        link.set_interest(connection.is_read, connection.has_output())
        if connection.has_output() and not link.tells_when_writable:
            self._to_flush[connection] = None

    def _cut(self, connection: _FixConnection) -> None:
        if link := connection.link:
            if connection.session.trader():
                self._roster.note(link, "logoff of FIX")
            self._roster.leave(link)
            del self.connections[link]
            link.close()
        connection.link = None
        connection.session.abandon()
        self._attend(connection)
