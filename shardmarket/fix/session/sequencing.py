"""The session layer between logon and logout: each message is acted on once, and in its turn."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.config.fix import FixSettings
from shardmarket.fix.codec import tags
from shardmarket.fix.codec.dictionary import VERSIONS
from shardmarket.fix.codec.message import NO_TAG, Message
from shardmarket.fix.codec.values import MALFORMED
from shardmarket.fix.next_entry import NextEntry
from shardmarket.fix.orders.order_entry import OrderEntry
from shardmarket.fix.queries.queries import Queries
from shardmarket.fix.session.gap import HANDLED, SequenceGap
from shardmarket.fix.session.logon import goes_on_counting, is_timely
from shardmarket.fix.state import notes
from shardmarket.fix.state.outbox import Outbox, TestAnswer
from shardmarket.fix.state.trader import Trader

_MOST_RESENDS: Final = 16  # waiting at once


class SessionFault(Exception):
    """The session can't go on. The text goes in our Logout."""


@final
class Sequencing:
    def __init__(
        self,
        trader: Trader,
        settings: FixSettings,
        next_entry: NextEntry,
        orders: OrderEntry,
        outbox: Outbox,
    ) -> None:
        self.trader: Final = trader
        self.version: Final = VERSIONS[trader.begin_string]
        self._settings = settings
        self._comp_id = settings.comp_id.encode()
        self._next_entry = next_entry
        self._orders = orders
        self._outbox = outbox
        self._gap = SequenceGap()
        self._awaits_echo = False
        self._queries: Queries | None = None  # from each Logon on
        self.query_bytes: i64 = 0  # taken in this turn
        # The latest run of Heartbeats and TestRequests, and the MsgSeqNum before it
        self._last_idle: i64 = 0
        self._last_request: i64 = 0

    def log_on(self, logon: Message, resets: bool, queries: Queries) -> None:
        trader, next_entry, self._queries = self.trader, self._next_entry, queries
        most_ids, most_bytes = self._settings.max_finished_ids, self._settings.max_resend_bytes
        next_entry.note(notes.INTRODUCE, trader, most_ids, most_bytes, trader.name)
        next_entry.note(
            notes.LOG_ON, trader, code=notes.RESET if resets else 0, text=trader.begin_string
        )
        next_entry.logging_on.append(self._outbox)
        trader.logons_due += 1
        self._last_idle = self._last_request = 0
        is_asked = logon.is_set(tags.RESET_SEQ_NUM_FLAG)
        self._awaits_echo = resets and not is_asked and goes_on_counting(logon, trader)
        trader.has_logged_out = False
        if resets:
            self._outbox.awaits_reset = True
            self._gap = SequenceGap()
            trader.expected = 1
            trader.note_reset()
        if logon.seq < trader.expected:
            raise self._too_low(logon)
        if self._awaits_echo:  # its MsgSeqNum is of the count that has ended
            self._greet(logon, announces_reset=True)
        elif logon.has(tags.NEXT_EXPECTED_MSG_SEQ_NUM):
            wanted = i64(1) if resets else logon.count(tags.NEXT_EXPECTED_MSG_SEQ_NUM)
            self._resume(logon, wanted, is_asked)
        else:
            self._greet(logon, is_asked)
            self._count_handled(logon)

    def take_echo(self, logon: Message) -> bool:
        """A client confirms a reset that we announced with a Logon, which must get no answer."""
        is_echo = self._awaits_echo and logon.seq == 1 and self.trader.expected == 1
        if is_echo:
            self._gap, self.trader.expected = SequenceGap(), 2
        self._awaits_echo = False
        return is_echo

    def check(self, message: Message) -> None:
        """Raises SessionFault if the message doesn't belong in this session."""
        if not message.is_in_version:
            raise SessionFault("Incorrect BeginString")
        if message.seq < 0:
            raise SessionFault("MsgSeqNum is missing or malformed")
        if message.fault != tags.NO_FAULT:
            return
        is_theirs = message.says(tags.SENDER_COMP_ID, self.trader.name)
        if not (is_theirs and message.says(tags.TARGET_COMP_ID, self._comp_id)):
            raise self._reject_and_end(message, tags.COMP_ID_PROBLEM)
        if not is_timely(message, self._next_entry):
            raise self._reject_and_end(message, tags.SENDING_TIME_PROBLEM)

    def take(self, message: Message) -> None:
        """Resets and resend requests don't wait their turn: both sides may have a gap."""
        if message.type == tags.SEQUENCE_RESET and not message.is_set(tags.GAP_FILL_FLAG):
            self.act_on(message)
        elif message.type == tags.RESEND_REQUEST and message.fault == tags.NO_FAULT:
            self._resend(message)
            self._count_handled(message)
        elif message.seq == self.trader.expected:
            self.trader.expected += 1
            self.act_on(message)
        elif message.seq > self.trader.expected:
            self._hold(message.seq, message.whole())
        else:
            self._drop_duplicate(message)

    def count(self, message: Message) -> None:
        if message.seq == self.trader.expected:
            self.trader.expected += 1

    def has_overdue(self) -> bool:
        return self._gap.size != 0 and self.trader.expected in self._gap.early

    def take_overdue(self) -> None:
        """Act on an early message whose turn has come."""
        early, parser = self._gap.release(self.trader.expected), self._next_entry.parser
        self.trader.expected += 1
        if early != HANDLED and parser.read(early, 0, len(early), self.version):
            self.act_on(parser.message)

    def act_on(self, message: Message) -> None:
        type = message.type
        if message.fault != tags.NO_FAULT:
            self._reject(message, message.fault, message.fault_tag)
        elif self._orders.take(self.trader, message):
            return
        elif type == tags.HEARTBEAT or type == tags.TEST_REQUEST:
            self._take_idle(message)
        elif type == tags.SEQUENCE_RESET:
            self._skip_to(message)
        elif type == tags.LOGON:
            raise SessionFault("a second Logon needs ResetSeqNumFlag=Y")
        elif self._queries is not None and self._queries.take(message):
            self.query_bytes += len(message.whole())
        elif not (type == tags.REJECT or type == tags.BUSINESS_MESSAGE_REJECT):
            self._next_entry.reject_type(self.trader, message)

    def _take_idle(self, message: Message) -> None:
        if message.seq != self._last_idle + 1:
            self._last_request = message.seq - 1
        self._last_idle = message.seq
        if message.type == tags.TEST_REQUEST:
            fields = b"\x01112=" + message.text(tags.TEST_REQ_ID)
            self._outbox.test_answers.append(TestAnswer(fields, self._last_request))
            self._next_entry.note(notes.TEST_ANSWER, self.trader)

    def _greet(self, logon: Message, announces_reset: bool) -> None:
        fields = b"\x0198=0\x01108=%d" % logon.count(tags.HEART_BT_INT)
        if announces_reset:
            fields += b"\x01141=Y"
        if logon.has(tags.NEXT_EXPECTED_MSG_SEQ_NUM):
            fields += b"\x01789=%d" % self.trader.expected
        self._next_entry.send(self.trader, tags.LOGON, fields)

    def _resume(self, logon: Message, wanted: i64, announces_reset: bool) -> None:
        """With NextExpectedMsgSeqNum each side sends what the other lacks, without being asked."""
        trader = self.trader
        if not 1 <= wanted <= trader.sent.next_seq:
            raise SessionFault(
                f"NextExpectedMsgSeqNum must be from 1 to {trader.sent.next_seq}, not {wanted}"
            )
        if logon.seq > trader.expected:
            self._gap.hold(logon.seq, HANDLED)
            self._gap.count_as_asked(trader.expected, logon.seq, self._next_entry.monotonic)
        self.count(logon)
        self._greet(logon, announces_reset)
        if not self._outbox.awaits_reset:
            self._next_entry.note(notes.CATCH_UP, trader, wanted)
            self._tell_if_gone(wanted)

    def _count_handled(self, message: Message) -> None:
        if message.seq > self.trader.expected:
            self._hold(message.seq, HANDLED)
        else:
            self.count(message)

    def _hold(self, seq: i64, message: bytes) -> None:
        expected = self.trader.expected
        self._gap.hold(seq, message)
        if self._gap.should_ask(expected, seq, self._next_entry.monotonic):
            self._next_entry.send(self.trader, tags.RESEND_REQUEST, b"\x017=%d\x0116=0" % expected)

    def _drop_duplicate(self, message: Message) -> None:
        if not message.is_set(tags.POSS_DUP_FLAG):
            raise self._too_low(message)
        if message.type == tags.SEQUENCE_RESET or message.count(tags.SENDING_TIME) == MALFORMED:
            return
        if not message.has(tags.ORIG_SENDING_TIME):
            self._reject(message, tags.REQUIRED_TAG_MISSING, tags.ORIG_SENDING_TIME)
        elif message.time(tags.ORIG_SENDING_TIME) > message.time(tags.SENDING_TIME):
            raise self._reject_and_end(message, tags.SENDING_TIME_PROBLEM)

    def _skip_to(self, reset: Message) -> None:
        seq = reset.count(tags.NEW_SEQ_NO)
        if seq < self.trader.expected:
            self._reject(reset, tags.VALUE_INCORRECT, NO_TAG)
        else:
            self._gap.skip(self.trader.expected, seq)
            self.trader.expected = seq

    def _resend(self, request: Message) -> None:
        first, last = request.count(tags.BEGIN_SEQ_NO), request.count(tags.END_SEQ_NO)
        if not first or 0 < last < first:
            tag = tags.END_SEQ_NO if first else tags.BEGIN_SEQ_NO
            self._reject(request, tags.VALUE_INCORRECT, tag)
            return
        if self._outbox.resends >= _MOST_RESENDS:
            raise SessionFault(f"more than {_MOST_RESENDS} ResendRequests are waiting")
        self._outbox.resends += 1
        self._next_entry.note(notes.RESEND, self.trader, first, last)
        self._tell_if_gone(first)
        if self._queries is not None:
            self._queries.on_resend_request(first)

    def _tell_if_gone(self, first: i64) -> None:
        if first < (kept := self.trader.sent.first_kept()):
            news = f"messages before {kept} are no longer kept (max_resend_bytes)"
            self._next_entry.announce(self.trader, "Ask for the status of your orders", news)

    def _reject(self, message: Message, reason: i64, tag: i64) -> None:
        self._next_entry.reject(self.trader, self.version, message, reason, tag)

    def _reject_and_end(self, message: Message, reason: i64) -> SessionFault:
        self.count(message)
        self._reject(message, reason, NO_TAG)
        return SessionFault(tags.FAULT_TEXTS[reason])

    def _too_low(self, message: Message) -> SessionFault:
        expected = self.trader.expected
        return SessionFault(f"MsgSeqNum too low, expecting {expected} but received {message.seq}")
