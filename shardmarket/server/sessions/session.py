"""Sessions as they are now, a little ahead of the journal, and the changes that it must record."""

from collections import Counter
from enum import IntEnum, auto
from typing import NamedTuple

from shardmarket.config.settings import Settings
from shardmarket.gateway.admission import Sender
from shardmarket.gateway.shares import FOR_OPERATORS, Shares
from shardmarket.server.state.event_router import EventRouter
from shardmarket.server.state.session_records import Ending, SessionRecords
from shardmarket.server.state.stream import Stream
from shardmarket.storage.entry import Presence, Progress


class SessionState(IntEnum):
    ATTACHED = auto()  # to a connection
    DETACHED = auto()  # waiting for its client to resume it
    ENDED = auto()


class SessionMove(IntEnum):
    ATTACH = auto()
    DETACH = auto()
    PROGRESS = auto()  # it sent lines, or confirmed events
    END = auto()


# Any other move is a fault of ours. Above all, the journal never hears of an ended session.
MOVES = {
    SessionState.ATTACHED: {
        SessionMove.DETACH: SessionState.DETACHED,
        SessionMove.PROGRESS: SessionState.ATTACHED,
    },
    SessionState.DETACHED: {
        SessionMove.ATTACH: SessionState.ATTACHED,
        SessionMove.END: SessionState.ENDED,
    },
    SessionState.ENDED: {},
}


class Session:
    """With a token it outlives its connection, and the server. Without, it ends with either."""

    def __init__(self, token: str, sender: Sender, stream: Stream) -> None:
        self.number = stream.number
        self.token = token
        self.sender = sender
        self.stream = stream
        self.state = SessionState.ATTACHED
        self.cancels_on_disconnect = False
        self.lines_taken = 0
        self.digest = 0  # of those, if its client has asked for one
        self.has_said_bye = False
        self.lines_read = 0  # of its stream, by its own word
        self.detached_at = 0.0

    def progress(self) -> Progress:
        return Progress(
            self.number, self.lines_taken, self.sender.time, self.lines_read, self.digest
        )

    def presence(self) -> Presence:
        return Presence(
            self.number, self.state is SessionState.ATTACHED, self.cancels_on_disconnect
        )

    def is_abandoned(self) -> bool:
        return bool(self.token) and not self.has_said_bye


class Changes(NamedTuple):
    """For an entry: the sessions that have opened, advanced, come or gone, and ended."""

    opened: list[tuple[int, str, bytes]]
    progress: list[Progress]
    presence: list[Presence]
    closed: list[int]
    abandoned: list[int]


class Sessions:
    def __init__(
        self, settings: Settings, records: SessionRecords, event_router: EventRouter
    ) -> None:
        self.shares = Shares("sessions", settings, settings.max_sessions, FOR_OPERATORS)
        self._records = records
        self.by_number: dict[int, Session] = {}  # the longest idle first
        self.by_token: dict[tuple[bytes, str], Session] = {}  # each key has tokens of its own
        self._event_router = event_router
        self._next_number = 1
        # For the next entry
        self._opened: list[Session] = []
        self._moved: dict[int, Session] = {}
        self._advanced: dict[int, Session] = {}
        self._closed: list[Session] = []

    def take_up(self) -> None:
        """Go on from where the journal has them."""
        for number, record in self._records.open.items():
            session = self._add(number, record.token, record.key_name)
            progress, presence = record.progress, record.presence
            _, session.lines_taken, session.sender.time, session.lines_read, session.digest = (
                progress
            )
            session.state = SessionState.ATTACHED if presence.is_attached else SessionState.DETACHED
            session.cancels_on_disconnect = presence.cancels_on_disconnect
            session.sender.clients.update(record.clients)
        self._next_number = self._records.next_number

    def ending_of(self, key_name: bytes, token: str) -> Ending | None:
        """How this token's last session ended, if that is kept."""
        for session in reversed(self._closed):
            if (session.sender.key_name, session.token) == (
                key_name,
                token,
            ) and session.lines_taken:
                ending = Ending(session.lines_taken, session.digest, session.is_abandoned())
                return ending if ending.is_worth_keeping() else None
        return self._records.ending_of(key_name, token)

    def open(self, token: str, key_name: bytes) -> Session:
        session = self._add(self._next_number, token, key_name)
        self._next_number += 1
        self._opened.append(session)
        self._moved[session.number] = session
        return session

    def make(self, session: Session, move: SessionMove) -> None:
        session.state = MOVES[session.state][move]
        if move is SessionMove.PROGRESS:
            self._advanced[session.number] = session
        elif move is SessionMove.END:
            self._closed.append(session)
            self._forget(session.number)
        else:
            self._moved[session.number] = session
            self._touch(session)

    def detached(self) -> list[Session]:
        return [
            session for session in self.by_number.values() if session.state is SessionState.DETACHED
        ]

    def least_missed(self, key_name: bytes) -> Session | None:
        """Of those whose end would make room for this key: the longest idle, of the key that has
        the most idle ones."""
        shares, idle = self.shares, self.detached()
        is_capped = shares.used.get(key_name, 0) >= shares.cap(key_name)
        if is_capped or key_name in shares.used:
            idle = [
                session
                for session in idle
                if session.sender.key_name == key_name
                or (not is_capped and shares.is_past_reserve(session.sender.key_name))
            ]
        counts = Counter([session.sender.key_name for session in idle])
        return max(idle, key=lambda session: counts[session.sender.key_name], default=None)

    def has_news(self) -> bool:
        return bool(self._moved or self._closed)

    def has_confirmations(self) -> bool:
        """These can wait for an entry that is written anyway, but not for long."""
        return any(session.token for session in self._advanced.values())

    def take_changes(self) -> Changes:
        changes = Changes(
            [(s.number, s.token, s.sender.key_name) for s in self._opened],
            [session.progress() for session in self._advanced.values()],
            [session.presence() for session in self._moved.values()],
            [session.number for session in self._closed],
            [session.number for session in self._closed if session.is_abandoned()],
        )
        self._opened, self._moved, self._advanced, self._closed = [], {}, {}, []
        return changes

    def _add(self, number: int, token: str, key_name: bytes) -> Session:
        session = Session(token, Sender(number, key_name), self._event_router.stream(number))
        self.by_number[number] = session
        if token:
            self.by_token[key_name, token] = session
            self.shares.add(key_name, 1)
        return session

    def _touch(self, session: Session) -> None:
        self.by_number[session.number] = self.by_number.pop(session.number)

    def _forget(self, number: int) -> None:
        session = self.by_number.pop(number)
        if self.by_token.pop((session.sender.key_name, session.token), None):
            self.shares.add(session.sender.key_name, -1)
