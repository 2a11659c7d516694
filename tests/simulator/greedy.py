"""A key that tries to use up one thing after another."""

import json
from contextlib import suppress
from itertools import count

GREEDY = "greedy"
AIMS = ("orders", "peaks", "symbols", "connections", "sessions", "kept_output", "turns")
_LISTING = {"op": "orders"}


class _Link:
    def __init__(self, wire, text, reads, turns_to_live):
        self.heard = b""
        self.line = wire.line
        self._unsent = text
        self._reads = reads
        self._turns_to_live = turns_to_live

    def act(self):
        self._unsent = self._unsent[self.line.send_some(self._unsent) :]
        self._turns_to_live -= 1
        try:
            self.heard += self.line.receive() if self._reads else b""
        except ConnectionResetError:
            self._turns_to_live = 0
        if not self._turns_to_live:
            self.line.close()


class Greedy:
    def __init__(self, world):
        self.links = []
        self._world = world
        self._rng = world.rng
        self._aim = None
        self._is_new_aim = False
        self._ids = count()
        self._icebergs = []

    def turn_to(self, aim):
        """It may keep what it has."""
        if not aim or self._rng.random() < 0.8:
            for link in self.links:
                link.line.close()
        self._aim, self._is_new_aim = aim, True

    def act(self):
        if self._aim:
            with suppress(ConnectionRefusedError):
                getattr(self, f"_use_up_{self._aim}")()
                self._is_new_aim = False
        for link in self.links:
            if not link.line.is_closed:
                link.act()

    def _use_up_orders(self):
        self._send([self._bid() for _ in range(self._rng.randint(1, 8))])

    def _use_up_peaks(self):
        rng = self._rng
        records = [{"op": "cancel_all"}] if self._is_new_aim else []
        if not self._icebergs or rng.random() < 0.6:
            stop = rng.choice([{}, {"stop": "10.01"}, {"stop": "99"}])
            records += [self._bid(qty=rng.randint(1, 24), peak=rng.randint(1, 3), **stop)]
            self._icebergs += [{name: records[-1][name] for name in ("symbol", "id")}]
        for _ in range(rng.randint(0, 2)):
            records += [
                {"op": "modify", "qty": rng.randint(1, 60)} | rng.choice(self._icebergs[-5:])
            ]
        self._send(records)

    def _use_up_symbols(self):
        ways = [self._bid(), self._bid(tif="ioc"), {"op": "cancel", "id": 1}, _LISTING]
        self._send([self._rng.choice(ways) | {"symbol": f"S{next(self._ids)}"} for _ in range(3)])

    def _use_up_connections(self):
        for _ in range(4):
            self._connect(b"")

    def _use_up_sessions(self):
        for _ in range(4):
            self._send([], farewell=b"", turns_to_live=self._rng.choice([-1, 3, 3]))

    def _use_up_kept_output(self):
        """By a crash loop, or by connections that stay and don't read."""
        if self._is_new_aim:
            self._send([self._bid() for _ in range(20)])
        turns_to_live = self._rng.choice([-1, 4, 4, 4])
        self._send([_LISTING] * 3, b"", turns_to_live, reads=False)

    def _use_up_turns(self):
        if self._is_new_aim or self._rng.random() < 0.2:
            cheap = {"op": "cancel", "symbol": "G", "id": "none"}
            self._send([self._rng.choice([cheap, {"op": "fills"}])] * 40)

    def _bid(self, **terms):
        """Some trade and some expire, so that its room changes behind the gateway's back."""
        rng = self._rng
        symbol, price = ("A", "10") if rng.random() < 0.15 else ("G", "1")
        if rng.random() < 0.2:
            terms["time"] = self._world.market_time()
            terms["expires"] = terms["time"] + rng.choice([1, 3, 100])
        order = {"op": "new", "symbol": symbol, "id": next(self._ids), "side": "buy", "qty": 1}
        return order | {"price": price} | terms

    def _send(self, records, farewell=b"@bye\n", turns_to_live=-1, reads=True):
        token = self._world.new_token(GREEDY)
        lines = self._world.lines[token] = [json.dumps(r).encode() + b"\n" for r in records]
        text = b"".join([f"@hello 1 {token}\n".encode(), *lines, farewell])
        self._connect(text, turns_to_live, reads)

    def _connect(self, text, turns_to_live=-1, reads=True):
        capacity = 1 << 20 if reads else 300
        wire = self._world.machine.dial(GREEDY.encode(), capacity, self._rng.random() < 0.3)
        self.links.append(_Link(wire, text, reads, turns_to_live))
