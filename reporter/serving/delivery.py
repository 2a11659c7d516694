"""Has the format's writer write each event for the sessions that it concerns."""

from typing import Final, final

from librt.strings import BytesWriter, read_i32_le
from mypy_extensions import i64

from shardmarket.core.commands import ANONYMOUS
from shardmarket.core.events import (
    ACCEPTED,
    APPLIED,
    CANCELED,
    EXPIRED,
    INDIRECT,
    LISTED,
    MODIFIED,
    OPEN_ORDER,
    TRADE,
    ShardEvent,
)
from shardmarket.core.labels import add_label
from shardmarket.core.messages import FIX_IDS_FROM, FIX_IDS_TO, FIX_SESSION, Header, Reply
from shardmarket.core.text import Text
from shardmarket.reporter.listener import Context, Listener

_NOBODY: Final[i64] = 0


@final
class _SessionOutput:
    def __init__(self) -> None:
        self.parts: Final[list[bytes]] = []
        self.labels: Final = BytesWriter()
        self._spilled: i64 = 0
        self._labelled: i64 = 0
        self.text = Text(self._spill)

    def unlabelled_bytes(self) -> i64:
        """Written since the last call."""
        before, self._labelled = self._labelled, self._spilled + self.text.size()
        return self._labelled - before

    def _spill(self, part: bytes) -> None:
        self.parts.append(part)
        self._spilled += len(part)


@final
class Delivery(Listener):
    """Those are the command's sender, and the sessions that placed the orders that it touches."""

    def __init__(self, context: Context, writer: Listener) -> None:
        super().__init__(context, writer.kinds)
        self.events: i64 = 0  # ever
        self._writer: Final = writer
        self._for_fix: Final = BytesWriter()
        self._senders = b""
        self._has_keys = False
        self._outboxes: dict[int, _SessionOutput] = {}
        self._outbox = _SessionOutput()
        self._addressee: i64 = -1
        # Of the command under way
        self._client: i64 = ANONYMOUS
        self._is_operation = False
        # Of the event under way
        self._sender: i64 = 0
        self._owner: i64 = 0
        self._takers_owner: i64 = 0

    def on_batch(self, header: Header, replies: list[Reply]) -> None:
        self._writer.on_batch(header, replies)
        self._senders, self._has_keys = header.senders, header.has_keys

    def on_event(self, event: ShardEvent) -> None:
        self.events += 1
        sender = self._sender = self._sender_to_tell(event)
        owner = self._owner = _NOBODY if event.kind & (LISTED | OPEN_ORDER) else event.owner
        takers_owner = self._takers_owner = event.takers_owner
        if sender == FIX_SESSION or _may_be_fix(event.id) or _may_be_fix(event.other_id):
            event.pack(self._for_fix)
        if self._address(sender):
            self._writer.on_event(event)
            self._label(event)
        if takers_owner != sender and self._address(takers_owner):
            self._writer.on_event(event)
            self._label(event)
        if owner != sender and owner != takers_owner and self._address(owner):
            self._writer.on_owners_event(event)
            self._label(event)

    def on_refusal(self, index: i64, order_id: int | str, cause: str) -> bool:
        self.events += 1
        self._sender, self._owner, self._takers_owner = self._sender_of(index), _NOBODY, _NOBODY
        if self._address(self._sender):
            if not self._writer.on_refusal(index, order_id, cause):
                self._writer.out.end_line(f"error: {cause}\n".encode())
            self._add_label(ANONYMOUS)
        return True

    def answer(self, line: bytes) -> tuple[int, int]:
        """Add a line for the sender of the latest event. Returns that session and that number."""
        if line and self._address(self._sender):
            self._writer.out.end_line(line)
            self._add_label(ANONYMOUS)
        return self._sender, self.events

    def take_outputs(self) -> list[tuple[int, bytes, bytes]]:
        """Each session's output since the last call."""
        outboxes = self._outboxes
        self._outboxes = {}
        self._addressee = -1
        outputs = []
        for session, outbox in outboxes.items():
            outbox.text.flush()
            outputs.append((session, b"".join(outbox.parts), outbox.labels.getvalue()))
            outbox.text = self.out  # it and its outbox would keep each other alive
        return outputs

    def take_fix_events(self) -> bytes:
        events = self._for_fix.getvalue()
        self._for_fix.truncate(0)
        return events

    def _sender_of(self, index: i64) -> i64:
        return i64(read_i32_le(self._senders, index * 4))

    def _sender_to_tell(self, event: ShardEvent) -> i64:
        """Among strangers, an order's sender is not told of others' stops that it sets off."""
        if event.kind == EXPIRED:
            return _NOBODY
        if not event.flags & INDIRECT:
            if event.kind & (ACCEPTED | MODIFIED | APPLIED):
                self._client, self._is_operation = event.client, event.kind == APPLIED
        elif self._has_keys and not self._is_operation:
            is_party = event.client == self._client or event.other_client == self._client
            return self._sender_of(event.index) if is_party else _NOBODY
        return self._sender_of(event.index)

    def _address(self, session: i64) -> bool:
        if session == _NOBODY or session == FIX_SESSION:
            return False
        if session != self._addressee:
            outbox = self._outboxes.get(session)
            if outbox is None:
                outbox = self._outboxes[session] = _SessionOutput()
            self._addressee, self._outbox = session, outbox
            self._writer.out = outbox.text
        return True

    def _label(self, event: ShardEvent) -> None:
        """Say whose news the addressee's copy is. A trade may be two clients' in one session."""
        session = self._addressee
        is_direct = session == self._sender and not event.flags & INDIRECT
        if event.kind != TRADE:
            is_news = session == self._owner or (is_direct and event.kind == CANCELED)
            self._add_label(event.client if is_news else ANONYMOUS)
        elif is_direct or session == self._takers_owner:
            self._add_label(event.client)
            if session == self._owner and event.other_client != event.client:
                self._add_label(event.other_client)
        else:
            self._add_label(event.other_client if session == self._owner else ANONYMOUS)

    def _add_label(self, client: i64) -> None:
        outbox, sender, owner = self._outbox, self._sender, self._owner
        size = outbox.unlabelled_bytes()
        add_label(outbox.labels, self.events, size, client, sender, owner, self._takers_owner)


def _may_be_fix(order_id: i64) -> bool:
    """Its owner can't tell: a modify through another door makes that session the owner."""
    return FIX_IDS_FROM <= order_id < FIX_IDS_TO
