"""Messages that don't wait for the workers, and are not kept: heartbeats and answers to queries.

They are written as an entry is sealed, so they follow all that has been answered and go ahead of
all that has not. The entry notes only their numbers, and a replay leaves those free.
"""

from typing import Protocol

from shardmarket.fix.codec.values import timestamp
from shardmarket.fix.next_entry import NextEntry
from shardmarket.fix.state import notes
from shardmarket.fix.state.outbox import Outbox
from shardmarket.fix.state.trader import Trader

# Work is counted in bytes written, and each piece of it costs something more.
_WORK_IN_AN_ENTRY = 1 << 17
_WORK_IN_A_TURN = 1 << 15
_PIECE_COST = 256


class Turn:
    """One client's part of an entry."""

    def __init__(self, trader: Trader, unix_ms: int) -> None:
        self.trader = trader
        self.unix_ms = unix_ms
        self.now = timestamp(unix_ms)
        self._other_work = 0

    def send(self, type: bytes, fields: bytes) -> None:
        """Each field starts with its SOH."""
        self.trader.sent.write(type, self.now, fields)

    def spend(self, work: int) -> None:
        self._other_work += work

    def work(self) -> int:
        return len(self.trader.sent.fresh) + self._other_work


class Source(Protocol):
    def has_work(self) -> bool:
        """It wakes its channel when this becomes true."""

    def can_write(self) -> bool:
        """Whether any of its work need not wait."""

    def write(self, turn: Turn) -> None:
        """A small piece of its work."""


class Channel:
    """It lasts from one Logon to the session's end or next Logon."""

    def __init__(self, trader: Trader, outbox: Outbox, awake: dict["Channel", None]) -> None:
        self.trader = trader
        self.sources: list[Source] = []
        self.last_answer = 0  # the MsgSeqNum of the last that a source wrote
        self._outbox = outbox
        self._awake = awake
        self._urgent: list[tuple[bytes, bytes]] = []
        self._is_closed = False

    def send(self, type: bytes, fields: bytes = b"") -> None:
        """With the next entry, whether or not the link has room."""
        self._urgent.append((type, fields))
        self.wake()

    def wake(self) -> None:
        if not self._is_closed:
            self._awake[self] = None

    def close(self) -> None:
        self._is_closed = True
        self._awake.pop(self, None)

    def is_held_up(self) -> bool:
        """The client has yet to be sent our Logon, or something urgent."""
        return bool(self.trader.logons_due or self._urgent)

    def has_work(self) -> bool:
        return bool(self._urgent) or any(source.has_work() for source in self.sources)

    def is_ready(self) -> bool:
        # A Logon that is unanswered may start the numbers again.
        return not self.trader.logons_due and (bool(self._urgent) or self._can_write())

    def write(self, turn: Turn, most_work: int) -> int:
        """Returns the work done."""
        sent = self.trader.sent
        for type, fields in self._urgent:
            turn.send(type, fields)
        self._urgent.clear()
        first = sent.next_seq
        while turn.work() < most_work and self._can_write():
            self.sources.append(source := self.sources.pop(0))
            if source.can_write():
                source.write(turn)
                turn.spend(_PIECE_COST)
        if sent.next_seq > first:
            self.last_answer = sent.next_seq - 1
        work = turn.work()
        self.trader.post_unkept()
        return work

    def _can_write(self) -> bool:
        """What was written ahead of a resend would be filled over by it."""
        has_room = self._outbox.is_empty() and not self._outbox.resends
        return has_room and any(source.can_write() for source in self.sources)


class OutOfTurn:
    def __init__(self, next_entry: NextEntry, max_unread_bytes: int) -> None:
        self.awake: dict[Channel, None] = {}  # in turn
        self._next_entry = next_entry
        self._share = min(_WORK_IN_A_TURN, max_unread_bytes // 8)

    def open_channel(self, trader: Trader, outbox: Outbox) -> Channel:
        return Channel(trader, outbox, self.awake)

    def has_news(self) -> bool:
        return any(map(Channel.is_ready, self.awake))

    def write(self) -> None:
        """Just before the entry is sealed. Past its share of work, only what is urgent."""
        left = _WORK_IN_AN_ENTRY
        for channel in list(self.awake):
            if channel.is_ready():
                had_share = left > 0
                left -= self._write(channel, self._share if had_share else 0)
                if had_share:
                    self.awake[channel] = self.awake.pop(channel)
            if not channel.has_work():
                del self.awake[channel]

    def _write(self, channel: Channel, most_work: int) -> int:
        trader = channel.trader
        turn, first = Turn(trader, self._next_entry.unix_ms), trader.sent.next_seq
        work = channel.write(turn, most_work)
        if count := trader.sent.next_seq - first:
            note = self._next_entry.begin_note(notes.OUT_OF_TURN, trader)
            note.number, note.summary = first, count
            self._next_entry.file_note()
        return work
