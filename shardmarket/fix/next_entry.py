"""Collects the notes and commands for the next journal entry."""

from collections import deque
from collections.abc import Callable
from typing import Final, Protocol, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from shardmarket.core.messages import FIX_SESSION
from shardmarket.errors import BadRecord
from shardmarket.fix.codec import tags
from shardmarket.fix.codec.dictionary import FIX_42, Version
from shardmarket.fix.codec.message import NO_TAG, Message, fault_text
from shardmarket.fix.codec.parser import Parser
from shardmarket.fix.lookahead import Lookahead
from shardmarket.fix.state import notes
from shardmarket.fix.state.notes import Note
from shardmarket.fix.state.outbox import Outbox
from shardmarket.fix.state.trader import Trader
from shardmarket.gateway.admission import Admission, Sender
from shardmarket.gateway.readers.reader import Reader
from shardmarket.gateway.router import Router


class ServerGateway(Protocol):
    """The server's gateway stage, as FIX uses it."""

    reader: Reader
    admission: Admission
    router: Router

    def may_take(self) -> bool: ...

    def may_take_from(self, key_name: bytes) -> bool: ...

    def sign(self, sender: Sender) -> None:
        """The records since the last call are this sender's."""


@final
class NextEntry:
    """It works the gateway's compiled parts itself, since a call of the gateway would cost more
    than reading an order does."""

    def __init__(
        self,
        gateway: ServerGateway,
        parser: Parser,
        lookahead: Lookahead,
        notify: Callable[[str], None],
    ) -> None:
        self.reader: Final = gateway.reader
        self.notify: Final = notify
        self.notes: Final = BytesWriter()
        self.logging_on: Final[deque[Outbox]] = deque()  # one for each LOG_ON not yet answered
        # These have large tables, so the sessions share them.
        self.parser: Final = parser
        self.lookahead: Final = lookahead
        self.unix_ms: i64 = 0
        self.monotonic = 0.0
        self.waited_ms: i64 = 0  # how long the input being taken may have lain here
        self.allowance: i64 = 0  # of messages, in this turn
        self._key_name = b""  # whose turn it is
        self._gateway = gateway
        self._admission = gateway.admission
        self._sender = Sender(FIX_SESSION, b"")
        self._has_unsigned = False
        self._note: Final = Note()

    def begin_turn(self, key_name: bytes, allowance: i64) -> None:
        self._key_name, self.allowance = key_name, allowance
        self.reader.gave_up = False

    def may_take(self) -> bool:
        if self.allowance <= 0:
            return False
        if self.reader.gave_up and not self._gateway.may_take_from(self._key_name):
            return False  # its key is near its share of open orders
        has_ample_room = self.reader.effort > 0 and not self._admission.is_full()
        return has_ample_room or self._gateway.may_take()

    def submit(self) -> None:
        """Take the reader's command, or raise BadRecord. `sign` before others use the gateway."""
        self._admission.serve(self._sender)
        self._has_unsigned = True
        if not self.reader.accept(self.reader.line):
            raise BadRecord(self._gateway.router.last_problem())

    def sign(self) -> None:
        if self._has_unsigned:
            self._gateway.sign(self._sender)
        self._has_unsigned = False

    def begin_note(self, kind: i64, trader: Trader) -> Note:
        self._note.begin(kind, trader.number, self.reader.records)
        return self._note

    def file_note(self) -> None:
        self._note.pack(self.notes)

    def note(
        self, kind: i64, trader: Trader, number: i64 = 0, code: i64 = 0, text: bytes = b""
    ) -> None:
        note = self.begin_note(kind, trader)
        note.number, note.code, note.text = number, code, text
        self.file_note()

    def seal(self) -> bytes:
        """The entry's time, and its notes."""
        sealed = int(self.unix_ms).to_bytes(8, "little") + self.notes.getvalue()
        self.notes.truncate(0)
        return sealed

    def send(self, trader: Trader, type: i64, fields: bytes = b"") -> None:
        """Each field starts with its SOH."""
        self.note(notes.SEND, trader, text=b"%c%b" % (type, fields))

    def log_out(self, trader: Trader, why: str) -> None:
        self.send(trader, tags.LOGOUT, _text(why))

    def reject(
        self, trader: Trader, version: Version, message: Message, reason: i64, tag: i64 = NO_TAG
    ) -> None:
        fields = _what_it_answers(message)
        if tag != NO_TAG:
            fields += b"\x01371=%d" % tag
        if version is not FIX_42 or reason <= tags.INVALID_MSG_TYPE:
            fields += b"\x01373=%d" % reason
        self.send(trader, tags.REJECT, fields + _text(fault_text(reason, tag)))

    def reject_type(self, trader: Trader, message: Message) -> None:
        fields = _what_it_answers(message) + b"\x01380=3" + _text("Unsupported Message Type")
        self.send(trader, tags.BUSINESS_MESSAGE_REJECT, fields)

    def announce(self, trader: Trader, headline: str, news: str) -> None:
        self.send(trader, tags.NEWS, b"\x01148=%b\x0133=1%b" % (headline.encode(), _text(news)))
        self.notify(f"FIX client {trader.name.decode()}: {news}")


def _what_it_answers(message: Message) -> bytes:
    type = message.text(tags.MSG_TYPE)
    fields = message.route_back() + b"\x0145=%d" % message.seq
    return fields + b"\x01372=" + type if type else fields


def _text(text: str) -> bytes:
    return b"\x0158=" + text.encode() if text else b""
