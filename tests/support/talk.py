"""A bare connection to a simulated server, for what depends on time, order or a full buffer."""

import json
from contextlib import suppress


class Talk:
    def __init__(self, machine, *first_lines, **wire):
        self.machine = machine
        self.wire = machine.dial(**wire)
        self._unsent = b""
        self.send(*first_lines)

    def send(self, *records):
        lines = (json.dumps(record) if isinstance(record, dict) else record for record in records)
        self._unsent += "".join(f"{line}\n" for line in lines).encode()
        self.push()
        return self

    def push(self):
        """Send as much as the server will take."""
        while sent := self.wire.line.send_some(self._unsent):
            self._unsent = self._unsent[sent:]
            self.machine.run(2)
        self.machine.run(4)

    def lines(self):
        """Read until nothing more comes."""
        text = b""
        with suppress(ConnectionResetError):
            while more := self.wire.line.receive():
                text += more
                self.machine.run(3)
        return text.decode().splitlines()

    def events(self):
        return [json.loads(line) for line in self.lines() if not line.startswith("@")]

    def crash(self):
        self.wire.line.close()
        self.machine.run(4)

    @property
    def is_closed(self):
        return self.wire.is_closed
