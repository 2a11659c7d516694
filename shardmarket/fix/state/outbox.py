"""What is ready to leave on one connection. All of it is synced by the time of a flush."""

from collections import deque
from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from shardmarket.fix.codec.values import timestamp
from shardmarket.fix.state.sent import Resend

_WRITE_BYTES: Final = 1 << 16  # smaller runs are joined
_SHARE_BYTES: Final = 1 << 18
_STEP_COST: Final = 256  # so that a share of small runs takes no longer than one of large


@final
class TestAnswer:
    """What the Heartbeat that answers a TestRequest must say."""

    def __init__(self, fields: bytes, follows: i64) -> None:
        self.fields = fields  # none, once they have been sent out of turn
        self.follows: Final = follows  # the last MsgSeqNum that must be answered first


@final
class Outbox:
    def __init__(self) -> None:
        self.size = 0
        self.resends = 0  # asked for, and not yet done
        self.awaits_reset = False
        self.is_closed = False  # nothing more will be added
        self.has_changed = False  # since its owner last looked
        self.test_answers: Final[deque[TestAnswer]] = (
            deque()
        )  # one for each TEST_ANSWER note not yet answered
        self._parts: deque[bytes | Resend] = deque()

    def add(self, messages: bytes) -> None:
        self._parts.append(messages)
        self.size += len(messages)
        self.has_changed = True

    def add_resend(self, resend: Resend) -> None:
        self._parts.append(resend)
        self.has_changed = True

    def close(self) -> None:
        self.is_closed = self.has_changed = True

    def is_empty(self) -> bool:
        return not self._parts

    def take(self, now: i64) -> bytes:
        """The next bytes to send, for a bounded amount of work. It may come to none."""
        part = self._parts[0]
        if isinstance(part, bytes):
            return self._take_messages()
        out, stamp, work = BytesWriter(), timestamp(now), 0
        while work < _SHARE_BYTES and not part.is_done():
            work += part.step(out, stamp) + _STEP_COST
        if part.is_done():
            self._parts.popleft()
            self.resends -= 1
        return out.getvalue()

    def _take_messages(self) -> bytes:
        taken, until = [], self.size - _WRITE_BYTES
        while self._parts and self.size > until and isinstance(part := self._parts[0], bytes):
            self._parts.popleft()
            taken.append(part)
            self.size -= len(part)
        return b"".join(taken)
