"""A plain FIX client for tests. It shares no code with the server, and checks all that it reads."""

import re
import socket
import time

from support.product import PATIENCE_SECONDS

_FRAME = re.compile(rb"8=FIX\.4\.[24]\x019=(\d+)\x01")
_GROUPS = {
    146: {55},
    268: {279, 269, 270, 271, 272, 273, 22, 48, 55, 65, 167, 200, 201, 202, 205, 541},
    552: {54, 37, 12, 13},
}


def stamp(unix):
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(unix)) + f".{int(unix % 1 * 1000):03}"


def framed(text, version="4.4"):
    """`text` is the fields from MsgType on, with spaces between. A ~ stands for a space."""
    body = (text.strip() + " ").replace(" ", "\x01").replace("~", " ").encode()
    message = f"8=FIX.{version}\x019={len(body)}\x01".encode() + body
    return message + b"10=%03d\x01" % (sum(message) % 256)


class Message(dict):
    """Its fields by tag. Those of a repeating group are in `entries`, a dict for each."""

    def __init__(self, pairs):
        super().__init__()
        self.entries, left = [], list(pairs)[::-1]
        while left:
            tag, value = left.pop()
            assert value and tag not in self, pairs
            self[tag] = value
            if tag in _GROUPS:
                self._read_entries(left, _GROUPS[tag])
                assert len(self.entries) == int(value), pairs

    def _read_entries(self, left, members):
        first = left and left[-1][0]
        while left and left[-1][0] in members:
            tag, value = left.pop()
            self.entries += [{}] * (tag == first)
            assert value and tag not in self.entries[-1]
            self.entries[-1][tag] = value


def cut_message(data):
    """The first message as a dict, or None if it is not all here; and the rest."""
    head = _FRAME.match(data)
    assert head or len(data) < 20, data
    if not head or len(data) < (end := head.end() + int(head[1])) + 7:
        return None, data
    assert data[end - 1 : end + 7] == b"\x0110=%03d\x01" % (sum(data[:end]) % 256), data
    return parsed(data[:end].decode(errors="replace")), data[end + 7 :]


def parsed(text):
    """Each field ends with its SOH."""
    pairs = [field.split("=", 1) for field in text.split("\x01")[:-1]]
    return Message([(int(tag), value) for tag, value in pairs if tag != "10"])


def has(message, text):
    """Assert that the message has these fields. An empty value means that it lacks one."""
    wanted = {int(tag): value for tag, _, value in (f.partition("=") for f in text.split())}
    wanted = {tag: value.replace("~", " ") for tag, value in wanted.items()}
    assert message and {tag: message.get(tag, "") for tag in wanted} == wanted, message
    return message


class FixClient:
    """`wire` has a socket's `sendall`, `recv` and `close`."""

    def __init__(self, name, version="4.4", clock=time.time):
        self.name, self.version, self.clock = name, version, clock
        self.seq = 1
        self.wire = None
        self._held = b""

    def attach(self, wire):
        self.wire, self._held = wire, b""
        return self

    def connect(self, address, tls=None):
        host, _, port = address.rpartition(":")
        wire = socket.create_connection((host, int(port)), timeout=PATIENCE_SECONDS)
        return self.attach(tls.wrap_socket(wire, server_hostname=host) if tls else wire)

    def log_on(self, more="108=30"):
        self.send("A", f"98=0 {more}")
        self.expect("35=A")
        return self

    def log_out(self):
        self.send("5")
        self.expect("35=5")
        self.expect_end()

    def encode(self, type, fields="", seq=None, header=""):
        if seq is None:
            seq, self.seq = self.seq, self.seq + 1
        now = stamp(self.clock())
        parts = [f"35={type} 34={seq} 49={self.name} 56=SHARDMARKET 52={now}", header, fields]
        parts += [f"60={now}"] if type in ("D", "F", "G", "q") else []
        return framed(" ".join(filter(None, parts)), self.version)

    def send(self, *arguments, **options):
        self.wire.sendall(self.encode(*arguments, **options))

    def receive(self):
        """The next message; None once the connection has ended."""
        while True:
            message, self._held = cut_message(self._held)
            if message:
                return message
            try:
                more = self.wire.recv(1 << 14)
            except ConnectionResetError:
                more = b""
            if not more:
                return None
            self._held += more

    def drained(self):
        """All that a rig's server has to say, given the time."""
        self.wire.rig.acceptor.on_writable(self.wire)
        self.wire.rig.settle()
        return self.arrived()

    def arrived(self):
        """All that a rig's server has sent so far. It is given no more time."""
        self._held, self.wire.output[:] = self._held + self.wire.output, b""
        messages = []
        while (cut := cut_message(self._held))[0]:
            messages.append(cut[0])
            self._held = cut[1]
        return messages

    def expect(self, text):
        return has(self.receive(), text)

    def expect_end(self):
        assert self.receive() is None
        self.wire.close()

    def rest(self):
        """All that is sent before the answer to a TestRequest."""
        self.send("1", "112=rest")
        messages = []
        while (message := self.receive()).get(112) != "rest":
            messages.append(message)
        return messages
