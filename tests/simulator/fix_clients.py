"""A FIX program for the simulator. Like a real engine it keeps what it sent, and asks for gaps."""

from contextlib import suppress

from support.fix import FixClient, cut_message, stamp
from support.fix_books import Books, subscription

_CAPACITIES = [300, 4096, 1 << 20]
_PATIENCE_SECONDS = 12
DEPTH = 2


class FixTrader:
    def __init__(self, world, name):
        self.name = name
        self.requests = {}  # by MsgSeqNum: the type and the fields
        self.reports = []
        self.books = {}  # by MDReqID, of this connection
        self.requests_to_send = 0
        self.asleep_for = 0
        self._world, self._rng, self._clock = world, world.rng, world.machine.clock
        self._encoder = FixClient(name, self._rng.choice(["4.2", "4.4"]), self._clock.unix)
        self._expected = 1
        self._seen = {}  # every application message, in or out of turn
        self._orders = []  # each a ClOrdID and its Symbol and Side
        self._subscriptions = {}  # as the requests
        self._wire = None
        self._is_logged_on = False
        self._probe = None
        self._last_market_data = 0

    def crash(self):
        """Its store outlives it."""
        if self._wire:
            self._wire.cut()
        self._wire, self._is_logged_on = None, False

    def is_up_to_date(self):
        """Whether the server has answered a TestRequest sent since this was first asked."""
        self._probe = self._probe or f"probe-{self._encoder.seq}"
        return self._probe == "answered"

    def has_all_market_data(self):
        return bool(self.books) and self._clock.now - self._last_market_data > 1

    def begin_day(self, requests):
        self.requests_to_send, self._probe = requests, None
        self._last_market_data = self._clock.now

    def act(self):
        self.asleep_for -= 1
        if self.asleep_for >= 0:
            return
        if not self._wire:
            with suppress(ConnectionRefusedError):
                self._connect()
            return
        try:
            self._read()
        except ConnectionResetError:
            self._hang_up()
            return
        if self._clock.now - self._last_heard > _PATIENCE_SECONDS:
            self._hang_up()
            return
        if self._is_logged_on:
            self._speak()
        self._unsent = self._unsent[self._wire.line.send_some(self._unsent) :]

    def _connect(self):
        machine, capacity = self._world.machine, self._rng.choice(_CAPACITIES)
        self._wire = machine.dial(self._world.key_of(self.name), capacity, host=machine.fix)
        self._unsent = self._held = b""
        self._last_heard, self._asked_until = self._clock.now, 0
        self._send("A", f"98=0 108={self._rng.choice([1, 3])}")
        seq, updates = self._encoder.seq, f"265={self._rng.choice('011')}"
        self.books = {}
        self._subscriptions[seq] = "V", subscription(seq, "A", "B", depth=DEPTH, more=updates)
        self._send(*self._subscriptions[seq])

    def _hang_up(self):
        self._wire.line.close()
        self._wire, self._is_logged_on = None, False

    def _speak(self):
        for _ in range(min(self.requests_to_send, self._rng.choice([0, 0, 1, 1, 2, 6]))):
            self.requests_to_send -= 1
            request = self.requests[self._encoder.seq] = self._random_request()
            self._send(*request)
        if self._probe and self._probe != "answered" and not self._unsent:
            self._send("1", f"112={self._probe}")

    def _random_request(self):
        rng, name = self._rng, f"c{self._encoder.seq}"
        if self._orders and rng.random() < 0.05:
            name = rng.choice(self._orders)[0]
        price, qty, kind = rng.randint(9, 11), rng.randint(1, 9), rng.choice("DDDDFGGHq")
        if kind == "q" and self._encoder.version == "4.4" and rng.random() < 0.5:
            return kind, f"11={name} 530=7"
        if kind in "Dq" or not self._orders:
            self._orders.append((name, f"55={rng.choice('AAB')} 54={rng.choice('12')}"))
            terms = rng.choice([*["40=2"] * 6, "40=2 111=2", "40=2 18=6", f"40=4 99={price}"])
            life = rng.choice("001134")
            return "D", f"11={name} {self._orders[-1][1]} {terms} 44={price} 38={qty} 59={life}"
        former, order = rng.choice(self._orders[-4:])
        if kind == "H":
            return kind, f"11={former} {order}"
        self._orders.append((name, order))
        change = f" 40=2 44={price} 38={qty}" if kind == "G" else ""
        return kind, f"11={name} 41={former} {order}{change}"

    def _send(self, type, fields, **options):
        self._unsent += self._encoder.encode(type, fields, **options)

    def _read(self):
        self._held += self._wire.line.receive()
        while True:
            message, self._held = cut_message(self._held)
            if not message:
                return
            self._last_heard = self._clock.now
            self._take(message)

    def _take(self, message):
        seq, type = int(message[34]), message[35]
        assert seq >= self._expected or message.get(43), f"a number was used again: {message}"
        assert type not in "WX" or not message.get(43), "market data was resent"
        is_excused = message.get(373) == "10" or message.get(148) == "Trades were left out"
        assert type not in "3BY" or is_excused, message
        assert "too low" not in message.get(58, ""), message
        if type in "89r":
            essence = {tag: message[tag] for tag in message if tag not in (9, 43, 52, 122)}
            assert self._seen.setdefault(seq, essence) == essence, "it was resent changed"
        self._is_logged_on = (self._is_logged_on or type == "A") and type != "5"
        if type == "0" and self._world.is_stalled():
            self._world.note("FIX heartbeat in a stall")
        if type == "2":
            self._resend(int(message[7]))
        if type == "1":
            self._send("0", f"112={message[112]}")
        if type == "4" and seq <= self._expected:
            assert not set(range(seq, int(message[36]))) & set(self._seen), "a report was skipped"
            self._expected = max(self._expected, int(message[36]))
        elif seq == self._expected:
            self._expected += 1
            self.reports += [message] if type in "89r" else []
            if type in "WX":
                self.books.setdefault(message[262], Books()).take(message)
                self._last_market_data = self._clock.now
            self._probe = "answered" if message.get(112, "") == self._probe else self._probe
        elif seq > self._expected > self._asked_until:
            self._asked_until = seq
            self._send("2", f"7={self._expected} 16=0")

    def _resend(self, first):
        self._world.note("FIX resend")
        header, end = f"43=Y 122={stamp(self._clock.now - 1)}", self._encoder.seq
        kept = self.requests | self._subscriptions
        for seq in [*sorted(seq for seq in kept if seq >= first), end]:
            if first < seq:
                self._send("4", f"123=Y 36={seq}", seq=first, header=header)
            if seq < end:
                self._send(*kept[seq], seq=seq, header=header)
            first = seq + 1
