"""Has the format's writer write each event for the sessions that it concerns."""

from typing import Any, final

from librt.strings import read_i32_le
from mypy_extensions import i64

from shardmarket.core.events import EXPIRED, TRADE, Event
from shardmarket.core.messages import Header, Reply
from shardmarket.core.text import Text
from shardmarket.reporter.listener import Context, Listener


@final
class _Outbox:
    def __init__(self) -> None:
        parts: list[bytes] = []
        self.parts = parts
        self.text = Text(parts.append)


@final
class Delivery(Listener):
    def __init__(self, context: Context, writer: Listener) -> None:
        super().__init__(context, writer.kinds)
        self._writer = writer
        self._senders = b""
        self._outboxes: dict[int, _Outbox] = {}
        self._addressee: i64 = -1
        self._open: set[int] = set()
        self._heirs: dict[int, int] = {}  # client: the session that last spoke as it

    def on_batch(self, header: Header, replies: list[Reply]) -> None:
        self._writer.on_batch(header, replies)
        self._senders = header.senders
        before: i64 = -1
        for index in range(i64(len(self._senders)) // 4):
            if self._sender(index) != before:
                before = self._sender(index)
                self._open.add(before)
        self._open.difference_update(header.closed)
        self._heirs.update(header.claims)

    def on_event(self, event: Event) -> None:
        sender = i64(0) if event.kind == EXPIRED else self._sender(event.index)
        if sender:
            self._address(sender)
            self._writer.on_event(event)
        if event.owner and event.owner != sender:
            owner = event.owner
            if owner not in self._open:
                owner = self._heirs.get(
                    event.other_client if event.kind == TRADE else event.client, 0
                )
            if owner and owner != sender:
                self._address(owner)
                self._writer.on_owners_event(event)

    def on_refusal(self, index: i64, order_id: int | str, cause: str) -> bool:
        self._address(self._sender(index))
        if not self._writer.on_refusal(index, order_id, cause):
            self._writer.out.end_line(f"error: {cause}\n".encode())
        return True

    def take_outputs(self) -> list[tuple[int, bytes]]:
        """Each session's output since the last call."""
        outputs = self._outboxes
        self._outboxes = {}
        self._addressee = -1
        for outbox in outputs.values():
            outbox.text.flush()
        return [(session, b"".join(outbox.parts)) for session, outbox in outputs.items()]

    def save(self) -> list[Any]:
        return [sorted(self._open), list(self._heirs.items())]

    def restore(self, saved: Any) -> None:
        self._open = set(saved[0])
        self._heirs = dict(saved[1])

    def _sender(self, index: i64) -> i64:
        return i64(read_i32_le(self._senders, index * 4))

    def _address(self, session: i64) -> None:
        if session != self._addressee:
            outbox = self._outboxes.get(session)
            if outbox is None:
                outbox = self._outboxes[session] = _Outbox()
            self._addressee = session
            self._writer.out = outbox.text
