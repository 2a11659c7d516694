"""The messages sent to one client: numbered, framed, kept, and sent again on request."""

from bisect import bisect_left, bisect_right
from operator import itemgetter
from typing import Any, Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from shardmarket.fix.codec.dictionary import FIX_44, Version
from shardmarket.fix.codec.framing import SOH, TRAILER_BYTES, next_soh, put_framed
from shardmarket.fix.codec.values import count_at

Run = tuple[int, bytes]  # whole messages, and the number of the first

_NEVER_RESENT: Final = b"01245A"  # the session's own messages, other than Reject


@final
class SentMessages:
    def __init__(self, sender: bytes, target: bytes) -> None:
        self.version: Version = FIX_44
        self.parties: Final = b"\x0149=%b\x0156=%b\x0152=" % (sender, target)
        self.next_seq: i64 = 1
        self.max_bytes: i64 = 1  # older runs are dropped once so much is kept
        self.fresh: Final = BytesWriter()  # framed, and in no run yet
        self._first_fresh: i64 = 1
        self._runs: list[Run] = []
        self._oldest = 0  # the runs before this one are empty
        self._size = 0
        self._has_moved_runs = False  # whose messages have other numbers inside than they now bear

    def write(self, type: bytes, now: bytes, fields: bytes) -> None:
        """Each field starts with its SOH."""
        body = b"35=%b\x0134=%d%b%b%b\x01" % (type, self.next_seq, self.parties, now, fields)
        put_framed(self.fresh, self.version, body)
        self.next_seq += 1

    def close_run(self) -> bytes:
        """Keep the messages added since the last call, and return them."""
        messages = self.fresh.getvalue()
        if messages:
            self.fresh.truncate(0)
            self._keep(self._first_fresh, messages)
            self._first_fresh = self.next_seq
        return messages

    def take_unkept(self) -> bytes:
        """In place of `close_run`. A resend will fill the gap."""
        messages = self.fresh.getvalue()
        self.fresh.truncate(0)
        self._first_fresh = self.next_seq
        return messages

    def leave_free(self, first: i64, count: i64) -> None:
        """In a replay, between runs: these numbers went to unkept messages, so later ones move."""
        runs = self._runs
        for at in range(bisect_left(runs, first, self._oldest, key=itemgetter(0)), len(runs)):
            runs[at] = runs[at][0] + int(count), runs[at][1]
            self._has_moved_runs = True
        self.next_seq = self._first_fresh = self.next_seq + count

    def first_kept(self) -> i64:
        return self._runs[self._oldest][0] if self._runs else self._first_fresh

    def runs_between(self, first: i64, last: i64) -> list[Run]:
        start = bisect_right(self._runs, first, self._oldest, key=itemgetter(0)) - 1
        end = bisect_right(self._runs, last, self._oldest, key=itemgetter(0))
        return self._runs[max(start, self._oldest) : end]

    def reset(self) -> None:
        self.next_seq = self._first_fresh = 1
        self._runs = []
        self._oldest = self._size = 0

    def save(self) -> list[Any]:
        if self._has_moved_runs:
            self._renumber()
        return [self.next_seq, self.max_bytes, self._runs[self._oldest :]]

    def restore(self, saved: Any) -> None:
        self.next_seq = self._first_fresh = saved[0]
        self.max_bytes = saved[1]
        for first, messages in saved[2]:
            self._keep(first, messages)

    def _renumber(self) -> None:
        """A resend doesn't need this. It makes a replayed state equal the live one."""
        runs = self._runs[self._oldest :]
        self._runs, self._oldest, self._size, self._has_moved_runs = [], 0, 0, False
        for first, messages in runs:
            self._keep(first, _renumbered(self.version, first, messages))

    def _keep(self, first: int, messages: bytes) -> None:
        self._runs.append((first, messages))
        self._size += len(messages)
        while self._size - len(self._runs[self._oldest][1]) >= self.max_bytes:
            self._size -= len(self._runs[self._oldest][1])
            self._runs[self._oldest] = (0, b"")
            self._oldest += 1
        if self._oldest * 2 > len(self._runs):
            self._runs = self._runs[self._oldest :]
            self._oldest = 0


def _renumbered(version: Version, first: int, messages: bytes) -> bytes:
    out, seq = BytesWriter(), first
    at: i64 = 0
    while at < len(messages):
        body, end = _body_from(messages, at)
        kind, former, rest = messages[body:end].split(b"\x01", 2)
        if not at and former == b"34=%d" % first:
            return messages
        put_framed(out, version, b"%b\x0134=%d\x01%b" % (kind, seq, rest))
        at, seq = end + TRAILER_BYTES, seq + 1
    return out.getvalue()


def _body_from(messages: bytes, at: i64) -> tuple[i64, i64]:
    """The start and end of the body of the message that starts here."""
    length_at = next_soh(messages, at, len(messages)) + 3
    body = next_soh(messages, length_at, len(messages)) + 1
    return body, body + count_at(messages, length_at, body - 1)


@final
class Resend:
    """The answer to one ResendRequest. It is made a run at a time, as the client reads it."""

    def __init__(self, sent: SentMessages, first: i64, last: i64) -> None:
        self._version = sent.version
        self._parties = sent.parties
        self._next = first  # the first that is neither resent nor filled over
        self._last = min(last, sent.next_seq - 1) if last else sent.next_seq - 1
        self._runs = sent.runs_between(first, self._last)[::-1]

    def is_done(self) -> bool:
        return self._next > self._last

    def step(self, out: BytesWriter, now: bytes) -> int:
        """Add the next part, and return the number of bytes that it took reading."""
        if not self._runs:
            self._fill_gap(out, self._last + 1, now)
            return 0
        first, messages = self._runs.pop()
        seq: i64 = first
        at: i64 = 0
        while at < len(messages) and seq <= self._last:
            body, end = _body_from(messages, at)
            is_of_session = messages[body + 3] in _NEVER_RESENT and messages[body + 4] == SOH
            if seq >= self._next and not is_of_session:
                self._fill_gap(out, seq, now)
                kind, _, _, _, stamp, rest = messages[body:end].split(b"\x01", 5)
                self._put(out, kind, now, stamp[3:], rest)
                self._next += 1
            at = end + TRAILER_BYTES
            seq += 1
        return len(messages)

    def _fill_gap(self, out: BytesWriter, until: i64, now: bytes) -> None:
        if self._next < until:
            self._put(out, b"35=4", now, now, b"36=%d\x01123=Y\x01" % until)
            self._next = until

    def _put(self, out: BytesWriter, kind: bytes, now: bytes, then: bytes, rest: bytes) -> None:
        header = b"%b\x0134=%d%b%b" % (kind, self._next, self._parties, now)
        put_framed(out, self._version, b"%b\x0143=Y\x01122=%b\x01%b" % (header, then, rest))
