"""A market with tight limits and a greedy key. In each lull of the storm the greed goes on, and an
ordinary key and an operator must be served at once."""

import json
from contextlib import suppress

from simulator.clients import DESK, Trader
from simulator.greedy import AIMS, GREEDY, Greedy
from simulator.limits import LimitWatch
from simulator.room import reserve
from simulator.world import World

VISITOR = "vi"
_TURNS_TO_SERVE = 10
_CAPS = {"open_orders": 12, "symbols": 6, "connections": 6, "sessions": 6, "kept_bytes": 6_000}
_CAPS |= {"commands_per_second": 40}


class GreedyWorld(World):
    KEYS_ODDS = 1
    MORE_KEYS = GREEDY, VISITOR, DESK

    def __init__(self, seed):
        super().__init__(seed)
        self.ends_sessions = True
        self._storminess /= 3
        self._greedy = Greedy(self)
        self._watch = LimitWatch(self.machine)
        self._visitors = {}
        self._visits = 0

    def strangers(self):
        return super().strangers() + [(GREEDY, link.heard) for link in self._greedy.links]

    def _settings(self):
        rng = self.rng
        caps = {what: most for what, most in _CAPS.items() if rng.random() < 0.7}
        return super()._settings() | {
            "max_open_orders": rng.choice([16, 40]),
            "max_symbols": rng.choice([16, 40]),
            "max_connections": rng.choice([20, 32]),
            "max_sessions": rng.choice([20, 32]),
            "max_kept_bytes": 12_000,
            "max_unread_bytes": rng.choice([8_192, 32 << 20]),
            "session_timeout": 3_600,
            "caps": rng.choice([{}, {}, caps, {GREEDY: caps}]),
        }

    def _storm(self, lines_each):
        self._visitors = {}
        for aim in self.rng.sample(AIMS, 2 if lines_each < 15 else 3):
            self._greedy.turn_to(aim)
            self.is_stormy = self.machine.is_jittery = True
            for _ in range(self.rng.randint(3, 25)):
                self._stormy_turn()
            self._lull()
            self._visit()
        self._greedy.turn_to(None)
        self.traders += self._visitors.values()

    def _judge_day(self):
        super()._judge_day()
        self._watch.judge_rate(GREEDY, self._referee.seqs_of[GREEDY])

    def _turn(self, seconds):
        self._greedy.act()
        began = self.machine.clock.now + seconds
        super()._turn(seconds)
        self._watch.look(began)

    def _lull(self):
        """The greedy key gets some turns to take back what a restart has freed."""
        self._end_faults()
        while not self.machine.server:
            self._turn(0.01)
        for _ in range(10):
            self._turn(0.01)

    def _visit(self):
        used_up = self._watch.used_up_by(GREEDY)
        visitors = [self._visitor(DESK), self._visitor(VISITOR)]
        lives = [visitor.life for visitor in visitors]
        asker, listing = self.machine.dial(DESK.encode()).line, b""
        asker.send_some(b"@who\n")
        pace = self.rng.choice([1, 1, 2])  # slow workers leave entries unanswered
        # A key that has used its reserve waits for each key ahead of it to try the last free place.
        for turn in range(pace * (_TURNS_TO_SERVE + len(self.machine.keys))):
            if turn >= pace * _TURNS_TO_SERVE and all(each.is_finished() for each in visitors):
                break
            self.machine.is_stalled = (turn + 1) % pace > 0
            for visitor in visitors:
                visitor.act()
            self._turn(0.01)
            with suppress(ConnectionResetError):
                listing += asker.receive()
        self.machine.is_stalled = False
        for visitor, life in zip(visitors, lives, strict=True):
            assert visitor.life is life and len(life.wires) <= self._visits + 1
            assert visitor.is_finished(), f"{visitor.name} was not served, with {used_up} used up"
            assert not any(b'"invalid"' in line for line in life.heard), life.heard
            life.connector.hang_up()
        connections = json.loads(listing.removeprefix(b"@who "))["connections"]
        assert DESK in {connection["key"] for connection in connections}
        asker.close()
        self._visits += 1
        for what in used_up:
            self.note(f"served with {what} used up")
        for _ in range(2):
            self._turn(0.01)

    def _visitor(self, name):
        """It resumes its session or opens another, and takes its reserves of orders and symbols."""
        if name not in self._visitors:
            self._visitors[name] = Trader(self, name)
        elif name == DESK or self.rng.random() < 0.5:
            self._visitors[name].begin_life()
        symbol = f"{name}-{self._visits % reserve(self.machine, 'symbols')}"
        bid = {"op": "new", "symbol": symbol, "side": "buy", "qty": 1, "price": "1"}
        records = [bid | {"id": id} for id in range(reserve(self.machine, "open_orders"))]
        lines = [json.dumps(record).encode() + b"\n" for record in [*records, {"op": "cancel_all"}]]
        self._visitors[name].follow(lines)
        return self._visitors[name]
