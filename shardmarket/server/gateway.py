"""The gateway stage of a server: sessions' lines in, journal entries out."""

from typing import Any

from shardmarket.core.commands import NO_TIME, PASS, Command
from shardmarket.gateway.admission import Admission, Sender
from shardmarket.gateway.input.decoding import as_utf8_lines
from shardmarket.gateway.readers.reader import open_reader
from shardmarket.gateway.router import Router
from shardmarket.gateway.sequencer import Sequencer
from shardmarket.pipeline.job import Job
from shardmarket.server.sessions import Session, Sessions
from shardmarket.storage.entry import Entry

_THE_CLOCK = Sender(0, b"")


class LiveGateway:
    """It is the only reader, so the reader's numbers for names are everyone's."""

    def __init__(self, job: Job) -> None:
        self.sessions = Sessions()
        self.sequencer = Sequencer()
        self._reader = open_reader(job.for_gateway())
        self._admission = Admission(job.format, job.settings.max_time_step, self._reader.check)
        self._router = Router(job.for_gateway(), 1, self._admission)
        self._spans: list[tuple[int, Sender]] = []
        self._active: dict[int, Session] = {}

    @property
    def time(self) -> int:
        return self._router.time

    def has_news(self) -> bool:
        return bool(self._spans or self.sessions.opened or self.sessions.closed)

    def take_lines(self, session: Session, lines: bytes) -> None:
        reader, sender = self._reader, session.sender
        if sender.key_name and not sender.client:
            sender.client = reader.clients.restore(sender.key_name)
        before = reader.line
        reader.read(as_utf8_lines(lines.replace(b"\r\n", b"\n") if b"\r" in lines else lines))
        session.lines_taken += reader.line - before
        self._spans.append((reader.records, sender))
        self._active[session.number] = session

    def acknowledge(self, session: Session, lines: int) -> None:
        """It goes in the next entry, so that a restart doesn't count this output as unread."""
        session.acknowledge(lines)
        self._active[session.number] = session

    def add_clock_move(self) -> None:
        self._reader.command.clear()
        self._reader.command.op = PASS
        self._reader.accept(self._reader.line)
        self._spans.append((self._reader.records, _THE_CLOCK))

    def seal(self, now: int = NO_TIME) -> Entry:
        """Admit what was taken since the last entry. `now` replaces the records' times."""
        self._admission.begin_batch(self._spans, now)
        block = self._reader.take()
        header, (batch,) = self._router.route(
            block, self.sequencer.issue(block), 0, self._senders()
        )
        sessions = self.sessions
        header = header._replace(
            claims=list(self._admission.claims.items()), closed=sessions.closed
        )
        opened = [(s.number, s.token, s.sender.key_name) for s in sessions.opened]
        progress = [session.progress() for session in self._active.values()]
        self._spans, self._active, sessions.opened, sessions.closed = [], {}, [], []
        return Entry(header, batch.commands, opened, progress)

    def _senders(self) -> bytes:
        senders = bytearray()
        for end, sender in self._spans:
            senders += sender.number.to_bytes(4, "little") * (end - len(senders) // 4)
        return bytes(senders)

    def replay(self, entry: Entry) -> None:
        """Come to the state that sealing this entry left."""
        header = entry.header
        self._learn(list(header.symbols), list(header.clients))
        self._set_place(header.number + 1, header.first_seq + header.records, header.time)
        for opened in entry.opened:
            self.sessions.add(Session(*opened))
        for progress in entry.progress:
            session = self.sessions.by_number[progress.session]
            session.lines_taken, session.sender.time = progress.lines, progress.time
        if header.time or any(progress.time != NO_TIME for progress in entry.progress):
            self._admission.time = header.time
        for number in header.closed:
            self.sessions.forget(number)
        if check := self._reader.check:
            command = Command()
            at = 0
            while at < len(entry.commands):
                at = command.unpack(entry.commands, at)
                check.replay(command)

    def save(self) -> dict[str, Any]:
        """Only between entries, with every one answered."""
        return {
            "place": [self.sequencer.batches, self.sequencer.records, self.time],
            "stated_time": self._admission.time,
            "symbols": list(self.sequencer.symbols),
            "clients": list(self.sequencer.clients),
            "gate": self._reader.check.save() if self._reader.check else b"",
            "sessions": [session.save() for session in self.sessions.by_number.values()],
            "next_session": self.sessions.next_number,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._learn(saved["symbols"], saved["clients"])
        self._set_place(*saved["place"])
        self._admission.time = saved["stated_time"]
        if self._reader.check:
            self._reader.check.restore(saved["gate"])
        for session in saved["sessions"]:
            self.sessions.add(Session.restored(session))
        self.sessions.next_number = saved["next_session"]

    def _learn(self, symbols: list[bytes], clients: list[bytes]) -> None:
        if symbols or clients:
            for name in symbols:
                self._reader.symbols.restore(name)
            for name in clients:
                self._reader.clients.restore(name)
            block = self._reader.take()
            self._router.route(block, self.sequencer.issue(block))

    def _set_place(self, batches: int, records: int, time: int) -> None:
        self.sequencer.batches, self.sequencer.records, self._router.time = batches, records, time
