"""The one grammar of control lines, for both ends. docs/protocol.md has it in words."""

import json
import re
from typing import Any, NamedTuple

REQUEST = re.compile(
    rb"^@(?:hello|resume|ack|read|bye|snapshot|digest|who|drop)\b.*\n", re.MULTILINE
)
NOTICE = re.compile(rb"^@(done|welcome|error|bye)\b ?(.*)\n", re.MULTILINE)
TOKEN = re.compile(r"[\w-]{8,64}", re.ASCII)
FAREWELL = b"@bye\n"
DIGEST = b"@digest\n"
WHO = b"@who\n"
SNAPSHOT_START = b"@snapshot "
SNAPSHOT_END = b"]}\n"
BAD_SNAPSHOT_REQUEST = "@snapshot takes a JSON list of symbols, or nothing"

_GREETING = re.compile(
    rb"@(?:hello 1 (%b)|resume 1 (%b) (\d{1,18}))( cancel_on_disconnect)?\s*"
    % (TOKEN.pattern.encode(), TOKEN.pattern.encode())
)
_ACK = re.compile(rb"@(ack|read) (\d{1,18})\s*")
_BYE = re.compile(rb"@bye(?: (\d{1,18}))?\s*")
_DROP = re.compile(rb"@drop (\d{1,18})\s*")


class Greeting(NamedTuple):
    token: str
    read: int | None = None  # None opens the session, or joins it after its last confirmed event
    cancel_on_disconnect: bool = False

    def line(self) -> bytes:
        words = (
            f"hello 1 {self.token}" if self.read is None else f"resume 1 {self.token} {self.read}"
        )
        return f"@{words}{' cancel_on_disconnect' * self.cancel_on_disconnect}\n".encode()


class Ack(NamedTuple):
    read: int
    wants_answer: bool = True

    def line(self) -> bytes:
        return (b"@ack %d\n" if self.wants_answer else b"@read %d\n") % self.read


class Bye(NamedTuple):
    read: int | None = None  # None: the client reads to the end

    def line(self) -> bytes:
        return FAREWELL if self.read is None else b"@bye %d\n" % self.read


class SnapshotRequest(NamedTuple):
    symbols: list[str] | None = None

    def line(self) -> bytes:
        symbols = b"" if self.symbols is None else json.dumps(self.symbols).encode()
        return SNAPSHOT_START + symbols + b"\n"


class DigestRequest(NamedTuple):
    """Keep a digest of the session's lines, so that its client can tell them from others."""


class Who(NamedTuple):
    """An operator's: list the connections, once one has been dropped if `drop` names it."""

    drop: int | None = None

    def line(self) -> bytes:
        return WHO if self.drop is None else b"@drop %d\n" % self.drop


class Malformed(NamedTuple):
    cause: str = "this control line is malformed or out of place (protocol 1)"


Request = Greeting | Ack | Bye | SnapshotRequest | DigestRequest | Who | Malformed
_BARE: dict[bytes, Request] = {DIGEST: DigestRequest(), WHO: Who()}


def parse_request(line: bytes) -> Request:
    """What a line that REQUEST matches asks for."""
    if found := _ACK.fullmatch(line):
        return Ack(int(found[2]), found[1] == b"ack")
    if found := _GREETING.fullmatch(line):
        read = int(found[3]) if found[3] else None
        return Greeting((found[1] or found[2]).decode(), read, bool(found[4]))
    if found := _BYE.fullmatch(line):
        return Bye(int(found[1]) if found[1] else None)
    if line.startswith(b"@snapshot"):
        return _snapshot_request(line.removeprefix(b"@snapshot").strip())
    if found := _DROP.fullmatch(line):
        return Who(int(found[1]))
    return _BARE.get(line.rstrip() + b"\n", Malformed())


def last_ack(lines: bytes) -> Ack | None:
    """Each covers those before it, so one look at a run of lines is enough."""
    if b"@" not in lines:
        return None
    at = max(lines.rfind(b"\n@ack "), lines.rfind(b"\n@read ")) + 1
    found = REQUEST.match(lines, at)
    request = parse_request(found[0]) if found else None
    return request if isinstance(request, Ack) else None


def welcome(terms: dict[str, Any]) -> bytes:
    return b"@welcome %b\n" % json.dumps(terms).encode()


def who(listing: dict[str, Any]) -> bytes:
    return b"@who %b\n" % json.dumps(listing).encode()


def done(lines: int) -> bytes:
    return b"@done %d\n" % lines


def error(cause: str) -> bytes:
    return f"@error {cause}\n".encode()


def snapshot_head(epoch: str, beat: int, port: int) -> bytes:
    """The symbols' objects follow, with commas between them, and then SNAPSHOT_END."""
    place = SNAPSHOT_START, epoch.encode(), beat, port
    return b'%b{"epoch":"%b","beat":%d,"port":%d,"symbols":[' % place


def escaped(lines: bytes) -> bytes:
    """A space keeps a record or an event that starts with `@` from being a control line."""
    return re.sub(rb"(?m)^@", b" @", lines) if b"@" in lines else lines


def unescaped(lines: bytes) -> bytes:
    return re.sub(rb"(?m)^ @", b"@", lines) if b"@" in lines else lines


def _snapshot_request(argument: bytes) -> Request:
    if not argument:
        return SnapshotRequest()
    try:
        symbols = json.loads(argument)
    except (ValueError, RecursionError):
        symbols = None
    if isinstance(symbols, list) and all(isinstance(symbol, str) for symbol in symbols):
        return SnapshotRequest(symbols)
    return Malformed(BAD_SNAPSHOT_REQUEST)
