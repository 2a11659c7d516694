"""Links that deliver any number of bytes at any time, and that can be cut at any of them."""

from shardmarket.server.link import Link


class _Pipe:
    def __init__(self, capacity):
        self.bytes = bytearray()
        self.capacity = capacity
        self.has_ended = False  # its reader sees the end after these bytes

    def has_room(self):
        return len(self.bytes) < self.capacity

    def write(self, data):
        size = min(len(data), self.capacity - len(self.bytes))
        self.bytes += data[:size]
        return size

    def read(self, size):
        data = bytes(self.bytes[:size])
        del self.bytes[:size]
        return data


class Wire(Link):
    """To the server it is a `Link`. Its `line` is the client's end.

    One that `is_like_zeromq` goes on delivering when the server would rather not read.
    """

    def __init__(self, machine, host, key_name, capacity, is_like_zeromq=False):
        self.key_name = key_name
        self.tells_when_writable = not is_like_zeromq
        self.up, self.down = _Pipe(capacity), _Pipe(capacity)
        self.line = Line(self)
        self.is_cut = False
        self.is_closed = False  # by the server, or with it
        self.delay = 0  # turns before it carries anything more
        self.machine = machine
        self.last_sent = machine.clock.now  # by the server
        self._host = host
        self._is_accepted = self._reads = self._writes = False
        self._has_told_end = False

    def send_some(self, data):
        self.machine.check_synced()
        self.last_sent = self.machine.clock.now
        if not (self.line.is_closed or self.is_cut):
            return self.down.write(data)
        if self.machine.rng.random() < 0.3:
            raise ConnectionResetError
        return len(data)

    def set_interest(self, reads, writes):
        self._reads, self._writes = reads, writes

    def close(self):
        self.is_closed = self.down.has_ended = True

    def cut(self):
        """Each end gets some of what was on its way, and learns of the cut in its own time."""
        rng = self.machine.rng
        for pipe in self.up, self.down:
            del pipe.bytes[rng.randint(0, len(pipe.bytes)) :]
        self.is_cut = self.up.has_ended = True
        self.down.has_ended |= rng.random() < 0.9  # or only the silence tells the client
        self.delay = rng.choice([0, 0, 3, 30])

    def carry(self, size):
        """One turn of the server's end."""
        self.delay -= 1
        if self.is_closed or self.delay >= 0:
            return
        if not self._is_accepted:
            self._accept()
        elif self._writes and (self.is_cut or self.line.is_closed or self.down.has_room()):
            self._host.on_writable(self)
        if self.is_closed or not (self._reads or not self.tells_when_writable):
            return
        if self.up.bytes:
            self._host.on_data(self, self.up.read(size))
        elif self.is_cut and (self._has_told_end or self.machine.rng.random() < 0.5):
            self._host.on_lost(self)
        elif self.up.has_ended and not self._has_told_end:
            self._has_told_end = True
            self._host.on_data(self, b"")

    def _accept(self):
        self._is_accepted = True
        if not self._host.refusal(self):
            self._host.on_open(self)
        else:
            self.close()


class Line:
    """The client's end: a `Wire`, as `shardmarket.client.dialing` has it."""

    def __init__(self, wire):
        self.is_closed = False
        self._wire = wire

    def send_some(self, data):
        wire = self._wire
        return len(data) if wire.is_cut or wire.is_closed else wire.up.write(data)

    def receive(self):
        down = self._wire.down
        if not down.bytes and down.has_ended:
            raise ConnectionResetError
        return down.read(self._wire.machine.some_bytes())

    def end_input(self):
        self._wire.up.has_ended = True

    def close(self):
        self.is_closed = True
        self.end_input()
