"""One seed's story: clients trade through a storm of faults, all grows calm, and it is judged."""

import json
import random
from collections import Counter, defaultdict
from contextlib import suppress

from simulator.audit import questions_about
from simulator.clients import GUEST, OPERATOR, OPERATORS, Guest, Trader
from simulator.machine import Machine
from simulator.referee import Referee
from simulator.twins import Twins

_MOST_CALM_TURNS = 3_000
_LONGEST_SILENCE = 4  # seconds: a client asks after two


class World:
    KEYS_ODDS = 0.5
    MORE_KEYS = ()

    def __init__(self, seed, has_tight_shares=False):
        """Only `Referee` can judge a market in which a key may lack room for more peaks."""
        rng = self.rng = random.Random(seed)
        self.happenings = Counter()
        self.has_keys = rng.random() < self.KEYS_ODDS
        self.ends_sessions = rng.random() < 0.25  # its limits are tight enough to
        self._may_fill_up = has_tight_shares or not self.has_keys
        self.is_stormy = False
        self.names = ["ada", "bo", "cy"][: rng.randint(2, 3)]
        self.lines = defaultdict(list)  # that were given to each token's session
        keys = [*self.names, GUEST, OPERATOR, *self.MORE_KEYS] if self.has_keys else ()
        self.machine = Machine(rng, keys=keys, **self._settings())
        self.machine.watchers = rng.randint(0, 1)
        self.traders, self.guests = [], []
        self.auditor = None
        self.twins = Twins(self, seed)
        self._referee = Referee(self)
        self._tokens = 0
        self._storminess = rng.choice([0.03, 0.15, 0.4])

    def run(self):
        self._trade_for_a_day(self.rng.choice([5, 15, 30]))
        self._judge_day()
        if self.rng.random() < 0.2:
            self._referee.judge_roll(self._roll())
            self._trade_for_a_day(6)
            self._judge_day()
        return self.happenings

    def note(self, happening):
        self.happenings[happening] += 1

    def key_of(self, name):
        return name.encode() if self.has_keys else b""

    def every_name(self):
        return [key.decode() for key in self.machine.keys] or [*self.names, GUEST, ""]

    def strangers(self):
        """The name of each that is no `Trader`, and all that it heard."""
        return [(GUEST, guest.heard) for guest in self.guests]

    def new_token(self, name):
        self._tokens += 1
        return f"{name}-{self._tokens:08}"

    def market_time(self):
        now = self.machine.clock.now
        return int(now * 1000 if self.machine.settings.clock == "gateway" else now * 5)

    def _settings(self):
        rng = self.rng
        settings = {
            "snapshot_every": rng.choice([40, 200, 10**6]),
            "batch_size": rng.choice([1, 8, 32_768, 32_768]),
            "clock": rng.choice(["records", "records", "gateway"]),
            "max_open_orders": 6 if rng.random() < 0.25 and self._may_fill_up else 10**6,
            "operators": OPERATORS,
        }
        if rng.random() < 0.5:  # they need rounding, and one is a rebate
            settings |= {"maker_rate": "-0.00012345", "taker_rate": "0.00234567"}
        if self.ends_sessions:
            settings["max_unread_bytes"] = rng.choice([1_000, 4_096])
            settings["max_waiting_bytes"] = rng.choice([0, 4_000, 1 << 20])
            settings["max_sessions"] = rng.choice([12, 100])
            settings["session_timeout"] = rng.choice([0, 3, 3_600])
        return settings

    def _trade_for_a_day(self, lines_each):
        machine, rng = self.machine, self.rng
        self.is_stormy = machine.is_jittery = True
        # Two programs may trade under one name at once.
        names = [*self.names, *rng.sample(self.names, rng.randint(0, 1))]
        self.traders = [Trader(self, name, lines_each) for name in names]
        self.traders += [Trader(self, OPERATOR, lines_each // 3)] if self.has_keys else []
        self.guests = []
        self._storm(lines_each)
        self._grow_calm()

    def _judge_day(self):
        self._referee.judge_day()
        self.twins.judge_day()

    def _storm(self, lines_each):
        for _ in range(20 * lines_each):
            if not any(trader.lines_to_send for trader in self.traders):
                break
            self._stormy_turn()

    def _stormy_turn(self):
        if self.rng.random() < self._storminess:
            self._strike()
        self._turn(self.rng.choice([0.001, 0.01, 0.1]))

    def _turn(self, seconds):
        machine = self.machine
        machine.clock.now += seconds
        if not machine.server and self.rng.random() < 0.5:
            machine.settings = machine.settings._replace(shards=self.rng.randint(1, 3))
            machine.start()
        for client in self.traders + self.guests:
            client.act()
        machine.turn()
        self.twins.look()

    def _strike(self):
        machine, rng, trader = self.machine, self.rng, self.rng.choice(self.traders)
        wire = rng.choice(machine.wires) if machine.wires else None
        fault = rng.choice(_FAULTS)
        self.note(fault)
        if fault == "cut" and wire:
            wire.cut()
        elif fault == "delay" and wire:
            wire.delay = rng.randint(1, 20)
        elif fault == "client crash":
            trader.crash()
        elif fault == "client stall":
            trader.asleep_for = rng.randint(1, 25)
        elif fault == "bye":
            trader.leave()
        elif fault in ("guest", "misuse"):
            with suppress(ConnectionRefusedError):
                self.guests.append(Guest(self, fault == "misuse"))
        elif fault == "worker killed":
            machine.answers_to_live = rng.randint(0, 4)
        elif fault == "killed in a write":
            machine.disk.calls_to_live = rng.randint(0, 12)
        elif fault == "power cut":
            machine.kill()
            machine.disk.cut_power()
            machine.disk.calls_to_live = rng.choice([None, None, rng.randint(0, 4)])
        elif fault == "full disk":
            machine.disk.room = rng.randint(0, 3_000)
        elif fault == "drain" and machine.server:
            machine.server.drain()
        elif fault == "long wait":
            machine.clock.now += rng.choice([1, 6, 31])
        elif fault == "expelled" and self.ends_sessions and machine.server:
            if wire in machine.server.acceptor.connections:
                machine.server.acceptor.expel(wire, "an operator ended it")
        elif fault == "workers stall" and machine.server:
            self._stall()

    def _stall(self):
        """The workers freeze, or new ones are slow to catch up. Clients must go on hearing."""
        machine, began = self.machine, self.machine.clock.now
        if self.rng.random() < 0.5:
            machine.lose_workers()
        wires = [trader.life.wires[-1] for trader in self.traders if trader.is_listening()]
        machine.is_stalled = True
        for _ in range(self.rng.randint(10, 16)):
            self._turn(0.5)
            if machine.server and not machine.server.patience():
                began = machine.clock.now  # a real loop would not have waited for its next step
            for wire in wires:
                silence = machine.clock.now - max(began, wire.last_sent)
                assert wire.is_closed or silence <= _LONGEST_SILENCE, "a client heard nothing"
        machine.is_stalled = False

    def _end_faults(self):
        machine = self.machine
        self.is_stormy = machine.is_jittery = False
        machine.answers_to_live = machine.disk.calls_to_live = machine.disk.room = None
        if machine.server and machine.server.gateway.rates.is_lifted:
            machine.kill()  # it was draining

    def _grow_calm(self):
        """All finish what they were sending. Then an auditor comes, and a newcomer of each name."""
        machine = self.machine
        self._end_faults()
        self._until_finished()
        self._ask_for_accounts()
        for name in self.names:
            line = b'{"op":"orders","client":"%b"}\n' % name.encode()
            self.traders.append(Trader(self, name, script=[line]))
        self._until_finished()
        self.twins.look(is_last=True)
        machine.server.drain()
        while machine.server:
            self._turn(0.06)
        for trader in self.traders * 2:  # the server's last lines, and then its leaving
            trader.act()
        self.closing_books = self._books_after_a_restart()

    def _ask_for_accounts(self):
        """Nobody trades any more. Half the time they must come from what the disk has kept."""
        machine = self.machine
        if self.rng.random() < 0.5 or any(map(self._may_yet_trade, machine.wires)):
            machine.kill()
            machine.disk.cut_power()
        self.auditor = Trader(self, OPERATOR, script=questions_about(self.every_name()))
        self.traders.append(self.auditor)
        self._until_finished()

    def _may_yet_trade(self, wire):
        return not any(wire in trader.life.wires for trader in self.traders)

    def _books_after_a_restart(self):
        """Time stands still, so nothing more happens."""
        machine = self.machine
        machine.disk.cut_power()
        clock, machine.settings = machine.settings.clock, machine.settings._replace(clock="records")
        line = machine.start().dial().line
        line.send_some(b"@snapshot\n")
        machine.run(3)
        machine.kill()
        machine.settings = machine.settings._replace(clock=clock)
        return json.loads(line.receive().removeprefix(b"@snapshot "))["symbols"]

    def _until_finished(self):
        for turn in range(_MOST_CALM_TURNS):
            self._turn(0.02 if turn < 40 else 0.5)
            is_settled = all(not (wire.is_cut or wire.delay >= 0) for wire in self.machine.wires)
            if is_settled and self.machine.server and all(map(self._is_at_rest, self.traders)):
                return
        raise AssertionError("the clients never finished")

    def _is_at_rest(self, trader):
        wires = trader.life.wires
        return trader.is_finished() and not (wires[-1].is_closed or trader.asleep_for >= 0)

    def _roll(self):
        self.note("roll")
        return self.machine.roll()


_FAULTS = [
    *["cut"] * 4,
    *["client crash", "misuse", "killed in a write", "expelled"] * 2,
    *["delay", "client stall", "bye", "guest", "worker killed", "power cut", "full disk"],
    *["drain", "long wait", "workers stall"],
]
