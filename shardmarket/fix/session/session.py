"""One connection's life, from its first byte to its last. Bytes and time in; notes out."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.errors import BadRecord, quoted
from shardmarket.fix.codec import framing, tags
from shardmarket.fix.codec.dictionary import VERSIONS
from shardmarket.fix.codec.framing import Framer
from shardmarket.fix.codec.message import Message
from shardmarket.fix.next_entry import NextEntry
from shardmarket.fix.orders.order_entry import OrderEntry
from shardmarket.fix.out_of_turn import Channel, OutOfTurn
from shardmarket.fix.queries.market import QueriedMarket
from shardmarket.fix.queries.queries import Queries
from shardmarket.fix.session import heartbeats
from shardmarket.fix.session.heartbeats import Heartbeats
from shardmarket.fix.session.logon import LogonChecks
from shardmarket.fix.session.sequencing import Sequencing, SessionFault
from shardmarket.fix.state import notes
from shardmarket.fix.state.outbox import Outbox
from shardmarket.fix.state.trader import Trader

# The states, in the only order that they come
AWAITING_LOGON: Final[i64] = 0
ACTIVE: Final[i64] = 1
AWAITING_LOGOUT: Final[i64] = 2  # we have sent ours, and act on nothing else
ENDED: Final[i64] = 3

LOGON_SECONDS: Final = 10.0
_LOGOUT_SECONDS: Final = 2.0
_IDLE_IN_A_TICK: Final = 64
_QUERY_BYTES_IN_A_TURN: Final[i64] = 4_096  # they take far longer to read than orders do


@final
class FixSession:
    def __init__(
        self,
        logon_checks: LogonChecks,
        next_entry: NextEntry,
        orders: OrderEntry,
        out_of_turn: OutOfTurn,
        market: QueriedMarket,
        max_message_bytes: int,
    ) -> None:
        self.state: i64 = AWAITING_LOGON
        self.outbox: Final = Outbox()
        self.heartbeats: Final = Heartbeats(next_entry.monotonic)
        self.wants_input = True
        self._logon_checks = logon_checks
        self._next_entry = next_entry
        self._orders = orders
        self._out_of_turn = out_of_turn
        self._market = market
        # While it is ACTIVE
        self._channel: Channel | None = None
        self._queries: Queries | None = None
        self._certified_name = b""
        self._framer = Framer(max_message_bytes)
        self._sequencing: Sequencing | None = None
        self._deadline = next_entry.monotonic + LOGON_SECONDS  # for a Logon or a Logout
        self._has_input = False
        self._caught_up_at = next_entry.monotonic  # the last tick at which no input waited
        self._farewell = ""

    def receive(self, data: bytes, certified_name: bytes, now: float) -> None:
        if self.wants_input:
            self._certified_name = certified_name
            self._framer.feed(data)
            self.heartbeats.hear(now)
            self._has_input = True

    def finish(self, farewell: str = "") -> None:
        """Take what has come, and then end. A farewell is sent as a Logout."""
        self.wants_input = False
        self._has_input = True
        self._farewell = farewell

    def abandon(self) -> None:
        """End without taking more. The client will send again what we have not counted."""
        self._framer.discard()
        self.outbox.awaits_reset = False
        self.finish()

    def trader(self) -> Trader | None:
        """Once it has logged on."""
        return None if self._sequencing is None else self._sequencing.trader

    def waiting_bytes(self) -> i64:
        return self._framer.waiting_bytes() if self._has_input else i64(0)

    def has_input(self) -> bool:
        return self._has_input and self.state != ENDED and not self.outbox.awaits_reset

    def take_input(self, most_bytes: i64) -> None:
        expected = self._begin_taking()
        until = self._framer.end + most_bytes
        while self._framer.end < until and self._may_take_more():
            try:
                self._take_next()
            except SessionFault as fault:
                self._log_out(str(fault))
        self._next_entry.sign()
        self._end_taking(expected)

    def tick(self) -> None:
        channel, now = self._channel, self._next_entry.monotonic
        if not self._has_input:
            self._caught_up_at = now
        if not self.wants_input:
            return
        if channel is not None:
            self._mind_silence(channel, now)
        elif self.state != AWAITING_LOGON and now >= self._deadline:
            self.abandon()
        elif not self._has_input:
            self._mind_logon_deadline()

    def keep_alive(self) -> None:
        """The workers are silent. Answer each TestRequest that no other request is ahead of."""
        sequencing, channel = self._sequencing, self._channel
        if sequencing is None or channel is None or sequencing.trader.logons_due:
            return
        expected = self._begin_taking()
        try:
            self._take_idle(sequencing)
        except SessionFault as fault:
            self._log_out(str(fault))
        self._end_taking(expected)
        unsent = [answer for answer in self.outbox.test_answers if answer.fields]
        for answer in unsent[:_IDLE_IN_A_TICK]:
            if answer.follows < sequencing.trader.journaled_expected:
                channel.send(b"0", answer.fields)
                answer.fields = b""

    def _mind_silence(self, channel: Channel, now: float) -> None:
        if channel.is_held_up():
            self.heartbeats.put_off(now)
            return
        if self._has_input:  # the silence is ours
            self.heartbeats.hear(now)
        due = self.heartbeats.due(now)
        if due == heartbeats.HEARTBEAT:
            channel.send(b"0")
        elif due == heartbeats.TEST_REQUEST:
            channel.send(b"1", b"\x01112=TEST")
        elif due == heartbeats.GIVE_UP:
            self.abandon()

    def _mind_logon_deadline(self) -> None:
        """Only once all that has come has been looked at."""
        if self.state == AWAITING_LOGON and self._next_entry.monotonic >= self._deadline:
            self._refuse(f"no Logon came in {LOGON_SECONDS:.0f} seconds")

    def _begin_taking(self) -> i64:
        """Returns what `_end_taking` needs."""
        sequencing, waited = self._sequencing, self._next_entry.monotonic - self._caught_up_at
        self._next_entry.waited_ms = int(waited) * 1000
        if sequencing is None:
            return 0
        sequencing.query_bytes = 0
        return sequencing.trader.expected

    def _may_take_more(self) -> bool:
        sequencing = self._sequencing
        has_had_its_turn = (
            sequencing is not None and sequencing.query_bytes > _QUERY_BYTES_IN_A_TURN
        )
        return self.has_input() and not has_had_its_turn and self._next_entry.may_take()

    def _end_taking(self, expected: i64) -> None:
        sequencing = self._sequencing
        if sequencing is not None and sequencing.trader.expected != expected:
            self._next_entry.note(notes.EXPECT, sequencing.trader, sequencing.trader.expected)

    def _take_idle(self, sequencing: Sequencing) -> None:
        """Heartbeats and TestRequests make no command, so they need no room in a batch."""
        framer, parser = self._framer, self._next_entry.parser
        for _ in range(_IDLE_IN_A_TICK):
            start = framer.end
            is_sound = framer.advance() == framing.WHOLE and parser.read(
                framer.data, framer.start, framer.end, sequencing.version
            )
            type = parser.message.type
            is_idle = is_sound and (type == tags.HEARTBEAT or type == tags.TEST_REQUEST)
            if not is_idle or sequencing.has_overdue():
                framer.end = start
                return
            self._take(parser.message, sequencing)

    def _take_next(self) -> None:
        sequencing, framer = self._sequencing, self._framer
        if sequencing is not None and self.state == ACTIVE and sequencing.has_overdue():
            sequencing.take_overdue()
            return
        found = framer.advance()
        if found == framing.INCOMPLETE:
            self._has_input = False
            if not self.wants_input:
                self._end(says_logout=bool(self._farewell))
            self._mind_logon_deadline()
        elif sequencing is None:
            self._take_first(found)
        elif found == framing.TOO_LONG:
            self.abandon()
            raise SessionFault("a message is too long (max_line_bytes)")
        elif found == framing.WHOLE:
            self._take_several(sequencing)

    def _take_several(self, sequencing: Sequencing) -> None:
        lookahead = self._next_entry.lookahead
        for at in range(lookahead.read(self._framer, sequencing.version, sequencing.trader.number)):
            message = lookahead.messages[at]
            self._framer.end = message.end
            self._take(message, sequencing)
            if sequencing.has_overdue() or not self._may_take_more():
                return

    def _take_first(self, found: i64) -> None:
        framer, parser = self._framer, self._next_entry.parser
        logon = parser.message
        try:
            if found != framing.WHOLE:
                raise BadRecord(f"{quoted(framer.data[framer.start :])} is no sound FIX message")
            version = VERSIONS.get(framer.begin_string())
            if version is None:
                raise BadRecord(f"it speaks {quoted(framer.begin_string())}, not FIX.4.2 or 4.4")
            if not parser.read(framer.data, framer.start, framer.end, version):
                raise BadRecord("its first message is garbled")
            trader = self._logon_checks.admit(
                logon, version.begin_string, self._certified_name, self._next_entry
            )
        except BadRecord as cause:
            self._refuse(str(cause))
            return
        trader.has_session, trader.begin_string = True, version.begin_string
        self._sequencing = sequencing = Sequencing(
            trader, self._logon_checks.settings, self._next_entry, self._orders, self.outbox
        )
        self._log_on(logon, sequencing)

    def _take(self, message: Message, sequencing: Sequencing) -> None:
        self._next_entry.allowance -= 1
        if self.state == ACTIVE:
            sequencing.check(message)
        is_sound = message.fault == tags.NO_FAULT
        if message.type == tags.LOGOUT and is_sound:
            is_in_turn = message.seq == sequencing.trader.expected
            sequencing.trader.has_logged_out = is_in_turn and self.state == ACTIVE
            sequencing.count(message)
            self._end(says_logout=True)
        elif self.state != ACTIVE:
            return
        elif message.type == tags.LOGON and is_sound and _starts_again(message):
            if not sequencing.take_echo(message):
                self._log_on(message, sequencing)
        else:
            sequencing.take(message)

    def _log_on(self, logon: Message, sequencing: Sequencing) -> None:
        self.state = ACTIVE
        self._close_channel()
        channel = self._channel = self._out_of_turn.open_channel(sequencing.trader, self.outbox)
        queries = self._queries = Queries(self._market, channel)
        self.heartbeats.interval = float(logon.count(tags.HEART_BT_INT))
        sequencing.log_on(logon, self._logon_checks.resets(logon), queries)

    def _log_out(self, why: str) -> None:
        if self._sequencing is not None and self.state == ACTIVE:
            self._next_entry.log_out(self._sequencing.trader, why)
            self.state = AWAITING_LOGOUT
            self._close_channel()
            self._deadline = self._next_entry.monotonic + _LOGOUT_SECONDS

    def _refuse(self, cause: str) -> None:
        """A stranger is told nothing, as the standard advises. The operator is."""
        self._next_entry.notify(f"refused a FIX connection: {cause}")
        self._end(says_logout=False)

    def _end(self, says_logout: bool) -> None:
        if self._sequencing is None:
            self.outbox.close()
        else:
            trader = self._sequencing.trader
            self._orders.on_disconnect(trader)
            if says_logout:
                self._log_out(self._farewell)
            self._next_entry.note(notes.LOG_OFF, trader)
            trader.has_session = False
        self.state = ENDED
        self.wants_input = False
        self._close_channel()

    def _close_channel(self) -> None:
        if self._channel is not None and self._queries is not None:
            self._channel.close()
            self._queries.close()
        self._channel = self._queries = None


def _starts_again(logon: Message) -> bool:
    return logon.is_set(tags.RESET_SEQ_NUM_FLAG) and not logon.is_set(tags.POSS_DUP_FLAG)
