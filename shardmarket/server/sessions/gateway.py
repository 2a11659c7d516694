"""The gateway stage of a server: sessions' lines in, journal entries out."""

import json
from collections import deque
from collections.abc import Collection, Sequence
from typing import Any

from shardmarket.core import commands
from shardmarket.core.commands import NO_TIME, Command
from shardmarket.core.int_table import MISSING
from shardmarket.core.messages import Answer
from shardmarket.errors import InputError
from shardmarket.gateway.admission import Admission, Sender
from shardmarket.gateway.formats import open_reader
from shardmarket.gateway.router import Router
from shardmarket.gateway.sequencer import Ticket
from shardmarket.pipeline.job import Job
from shardmarket.protocol.clock import Clock
from shardmarket.protocol.lines import extended_digest, first_lines
from shardmarket.server import settings_commands
from shardmarket.server.market_clock import MarketClock
from shardmarket.server.rate_caps import RateCaps
from shardmarket.server.sessions.reconnect_costs import ReconnectCosts
from shardmarket.server.sessions.session import Session, SessionMove, Sessions
from shardmarket.server.state.admitted import Admitted
from shardmarket.server.state.event_router import EventRouter
from shardmarket.storage.entry import Entry

_MOST_EFFORT = 100_000  # about the events that a batch may make beyond a few for each record
_LEAST_EFFORT = 1_000


class LiveGateway:
    """It drafts the next entry, and so runs a little ahead of what has been admitted.

    Nothing here is saved. It is the only reader, so the reader's numbers for names are everyone's.
    """

    def __init__(
        self, job: Job, admitted: Admitted, event_router: EventRouter, clock: Clock
    ) -> None:
        self.admitted = admitted
        self.sessions = Sessions(job.settings, admitted.sessions, event_router)
        self.reconnect_costs = ReconnectCosts(clock)
        self.rates = RateCaps(job.settings, clock)
        self.clock = MarketClock(job, clock)
        self.reader = open_reader(job.for_gateway())
        self.reader.check = admitted.gate
        self.open_orders = 0  # at the last answer, as is the next expiry
        self.next_expiry = NO_TIME
        self._job = job
        self.admission = Admission(job.format, job.settings, self.reader, job.has_keys)
        self.router = Router(job.for_gateway(), 1, self.admission)
        self.router.follow(self.reader)
        self._itself = Sender(0, b"")
        self._batch_effort = max(
            _LEAST_EFFORT, min(_MOST_EFFORT, job.settings.max_unread_bytes >> 8)
        )
        self._loads: deque[int] = deque()  # that each unanswered entry may add
        self._load_sealed = 0
        self._resting: dict[bytes, int] = {}  # keys, until so many entries are answered
        # For the next entry
        self._senders = bytearray()
        self._new_notes: dict[str, Any] = {}
        self._is_due = False
        self._has_keys = False

    @property
    def now(self) -> int:
        return self.admission.now

    def learn_names(self) -> None:
        """Those of entries that this gateway did not draft."""
        symbols, clients = self.reader.symbols, self.reader.clients
        for name in self.admitted.symbols[len(symbols.in_order) :]:
            symbols.restore(name)
        for name in self.admitted.clients[len(clients.in_order) :]:
            clients.restore(name)

    def take_up(self) -> None:
        """Go on from all that has been admitted, whose names it has learned."""
        admitted = self.admitted
        if admitted.symbols:
            self.reader.take()  # those are no news
        self.router.resume(admitted.records, admitted.time)
        self.admission.time, self.admission.is_dated = admitted.stated_time, admitted.is_dated
        self.clock.lead = admitted.notes.get("clock_lead", 0)
        self.sessions.take_up()
        shares = self.admission.symbol_shares
        for client, count in admitted.namers.items():
            shares.add(admitted.clients[client], count)
        shares.add(b"", len(self.reader.symbols.in_order) - 1 - shares.total)

    def set_keys(self, names: Collection[bytes]) -> None:
        self.admission.set_keys(names)
        self.sessions.shares.set_keys(names)

    # Input

    def begin_batch(self) -> None:
        admission = self.admission
        admission.now, admission.lead = self.clock.now(admission.time), self.clock.lead
        admission.next_expiry = self.next_expiry
        self._note("clock_lead", self.clock.lead, 0)
        self.reader.effort, self.reader.least_effort = self._batch_effort, 0

    def begin_share(self, sharers: int) -> None:
        reader = self.reader
        reader.least_effort = max(0, reader.effort - 1 - self._batch_effort // sharers)

    def may_take(self) -> bool:
        return self.reader.effort > 0 and not self.awaits_count()

    def may_take_from(self, key_name: bytes) -> bool:
        """A key waits when it is too fast, owed the answer to much work, or near its share."""
        if not key_name:
            return True
        if self._resting.get(key_name, 0) > self.admitted.entries - len(self._loads):
            return False
        shares = self.admission.order_shares
        is_uncounted = shares is not None and shares.must_wait(key_name)
        return self.rates.allowance(key_name) > 0 and not is_uncounted

    def may_take_more(self) -> bool:
        return not (self.share_was_heavy() or self.awaits_count())

    def rest(self, key_name: bytes) -> None:
        """Its records wait for the answer to the entry under way."""
        self._resting[key_name] = self.admitted.entries + 1

    def share_was_heavy(self) -> bool:
        return self.reader.effort <= self.reader.least_effort

    def awaits_count(self) -> bool:
        """The market may be full, and only the answers can tell."""
        return self.admission.is_full() and bool(self._loads or self.admission.admitted)

    def take_lines(self, session: Session, lines: bytes, is_cut: bool = False) -> int:
        """Returns the bytes taken, which are at least a line's."""
        reader, before, key_name = self.reader, self.reader.line, session.sender.key_name
        if key_name and (allowance := self.rates.allowance(key_name)) < len(lines):
            lines = first_lines(lines, max(1, allowance))
        if is_cut and not (self._job.format.is_native and _is_json_object(lines)):
            reader.command.clear()
            reader.refuse(reader.line, "the line was cut short: the connection ended in it")
            reader.line += 1
        else:
            self._read(session.sender, lines)
        self.sign(session.sender)
        if session.digest:
            taken = lines[: reader.bytes_read]
            session.digest = extended_digest(session.digest, taken, reader.max_line_bytes)
        if key_name:
            self.rates.charge(key_name, reader.line - before)
        session.lines_taken += reader.line - before
        self.sessions.make(session, SessionMove.PROGRESS)
        if self.admission.time > self.router.time:  # by an order that had no room
            self.add_clock_move()
        return reader.bytes_read

    def take_command(self, sender: Sender) -> str:
        """Take `reader.command` as a record. Returns why it was refused, if it was."""
        self.admission.serve(sender)
        is_admitted = self.reader.accept(self.reader.line)
        self.sign(sender)
        return "" if is_admitted else self.router.last_problem()

    def add_clock_move(self) -> None:
        self.next_expiry = NO_TIME
        self._fresh_command(commands.PASS).time = self.admission.time
        self.take_command(self._itself)

    def apply_settings(self) -> None:
        """At a start: journal what has changed since the last."""
        self._note("max_waiting_bytes", self._job.settings.max_waiting_bytes, 0)
        wanted = settings_commands.lines_of(self._job.settings)
        if wanted is not None:
            for line in settings_commands.changes(self.admitted.notes.get("standing", {}), wanted):
                before = self.admission.admitted
                self._read(self._itself, f"{line}\n".encode())
                self.sign(self._itself)
                if self.admission.admitted == before:
                    raise InputError(f"can't apply {line}: {self.reader.take().problems[-1][2]}")
            self._note("standing", wanted, {})

    def symbol_numbers(self, names: Sequence[str] | None) -> Sequence[int]:
        """Of those that the shards have been told of."""
        known = len(self.admitted.symbols)
        if names is None:
            return range(1, known)
        numbers = {self.reader.symbols.find(name.encode(errors="replace")) for name in names}
        return sorted(n for n in numbers if n != MISSING and 0 < n < known)

    # Sessions

    def open_session(self, token: str, key_name: bytes) -> Session:
        session = self.sessions.open(token, key_name)
        self.admission.serve(session.sender)
        return session

    def confirm(self, session: Session, lines: int) -> bool:
        """Its client has read so many lines. False if that is no news."""
        lines = min(lines, session.stream.lines)
        if lines <= session.lines_read:
            return False
        session.lines_read = lines
        self.sessions.make(session, SessionMove.PROGRESS)
        # Only the journal's word frees what is kept.
        self._is_due |= session.stream.kept_bytes > self._job.settings.max_unread_bytes // 4
        return True

    def hasten_confirmations(self) -> None:
        self._is_due |= self.sessions.has_confirmations()

    def cancel_on_disconnect(self, session: Session) -> None:
        """Cancel its orders, if it asked for that."""
        if session.cancels_on_disconnect:
            for client in sorted(session.sender.clients):
                command = self._fresh_command(commands.CANCEL_ALL)
                command.client, command.side = client, commands.BOTH_SIDES
                command.flags = commands.OWN_SESSION
                self.take_command(session.sender)

    # Entries

    def has_news(self) -> bool:
        return self._is_due or self.sessions.has_news()

    def seal(self, fix: bytes) -> Entry:
        """The entry must be applied before the next is sealed."""
        admission, block = self.admission, self.reader.take()
        place = self.admitted.entries, self.admitted.records, 1, self.admitted.time
        ticket = Ticket(*place, (), (), block.symbols, block.clients)
        header, (batch,) = self.router.route(block, ticket, 0, bytes(self._senders))
        opened, progress, presence, closed, abandoned = self.sessions.take_changes()
        if admission.claims or admission.namers or closed or self._has_keys:
            header = header._replace(
                claims=list(admission.claims),
                closed=closed,
                has_keys=self._has_keys,
                abandoned=abandoned,
                namers=list(admission.namers.items()),
            )
        entry = Entry(header, batch.commands, opened, progress, presence, self._new_notes, fix)
        admission.is_dated |= header.dated >= 0
        self._loads.append(admission.load - self._load_sealed)
        self._load_sealed = admission.load
        if admission.order_shares is not None:
            admission.order_shares.seal()
        admission.claims, admission.namers, admission.admitted = {}, {}, 0
        self._senders, self._new_notes, self._is_due = bytearray(), {}, False
        return entry

    def note_answer(self, answer: Answer) -> None:
        """To the oldest unanswered entry, if there is one."""
        change = (
            answer.open_orders - self.open_orders - (self._loads.popleft() if self._loads else 0)
        )
        self.admission.load += change
        self._load_sealed += change
        self.open_orders, self.next_expiry = answer.open_orders, answer.next_expiry
        if self.admission.order_shares is not None:
            self.admission.order_shares.note_answer(answer.loads)

    def _read(self, sender: Sender, lines: bytes) -> None:
        self.admission.serve(sender)
        self.reader.gave_up = False
        self.reader.read(lines)

    def sign(self, sender: Sender) -> None:
        """The records since the last call are this sender's."""
        unsigned = self.reader.records - len(self._senders) // 4
        self._senders += int(sender.number).to_bytes(4, "little") * unsigned
        self._has_keys |= bool(sender.key_name)
        self._is_due = True

    def _fresh_command(self, op: int) -> Command:
        self.reader.command.clear()
        self.reader.command.op = op
        return self.reader.command

    def _note(self, name: str, value: object, default: object) -> None:
        """It waits for an entry that is written anyway."""
        if self.admitted.notes.get(name, default) != value:
            self._new_notes[name] = value


def _is_json_object(line: bytes) -> bool:
    try:
        return isinstance(json.loads(line), dict)
    except (ValueError, RecursionError):
        return False
