"""Those who use a simulated server: traders with the real client, and unruly guests."""

import json
import math
from contextlib import suppress

from support import cases

from shardmarket.client.connector import Connector
from shardmarket.client.session import ClientSession
from shardmarket.errors import ShardmarketError

OPERATOR = "op"
DESK = "desk"
OPERATORS = OPERATOR, DESK
GUEST = "guest"
GUEST_TOKEN = "guest-token"
GUEST_ORDER = {"op": "new", "symbol": "A", "id": 1, "side": "buy", "qty": 2, "tif": "ioc"}
GUEST_ORDER |= {"client": GUEST}
GUEST_LINE = json.dumps(GUEST_ORDER).encode() + b"\n"
OPERATORS_OPS = ("phase", "define", "limit", "block", "unblock")
QUESTIONS = ("account", "fills")

_ODD_LINES = [
    b"\n",
    b" \r\n",
    b"nonsense\n",
    b"@bye\n",
    b"@ack 0\n",
    b"\xff\r{\n",
    b'{"op":"new"\n',
]
_CAPACITIES = [300, 4096, 1 << 20]


class Life:
    """One run of a trader's program."""

    def __init__(self, trader, token, cancels):
        self.session = ClientSession(token, cancels)
        self.connector = Connector(self.session, trader, math.inf, trader.machine.clock)
        self.heard = []
        self.wires = []


class Trader:
    """It may crash, and come back with its token or with only its name."""

    address = "the simulated server"

    def __init__(self, world, name, lines_to_send=0, script=()):
        self.name = name
        self.machine = world.machine
        self.lives = []
        self.lines_to_send = lines_to_send + len(script)
        self.script = list(script)  # lines to send in place of random ones
        self.asleep_for = 0
        self._world = world
        self._rng = world.rng
        self._ids = []
        self._is_leaving = False
        self.begin_life()

    @property
    def life(self):
        return self.lives[-1]

    def dial(self):
        rng, key = self._rng, self._world.key_of(self.name)
        self.life.wires.append(self.machine.dial(key, rng.choice(_CAPACITIES), rng.random() < 0.3))
        return self.life.wires[-1].line

    def begin_life(self, token=None):
        token = token or self._world.new_token(self.name)
        self.lives.append(Life(self, token, self._world.is_stormy and self._rng.random() < 0.15))
        self._is_leaving = False

    def follow(self, script):
        self.script += script
        self.lines_to_send += len(script)

    def crash(self):
        session = self.life.session
        for wire in self.life.wires:
            if wire is not self.life.wires[-1] or not session.is_welcome:
                wire.up.bytes.clear()  # a greeting can't outlive its program by this much
            wire.cut()
        resumes = not self._is_leaving and self._rng.random() < 0.6
        self.begin_life(session.token if resumes else None)

    def leave(self):
        if self.life.session.is_welcome and self.is_answered():
            self.life.session.say_bye()
            self._is_leaving = True

    def is_answered(self):
        session = self.life.session
        return session.is_welcome and session.lines_done == session.lines_given

    def is_listening(self):
        wires, is_awake = self.life.wires, self.asleep_for <= 0 and not self._is_leaving
        is_welcome = self.life.session.is_welcome
        return is_awake and is_welcome and not (wires[-1].is_cut or wires[-1].delay >= 0)

    def is_finished(self):
        return self.is_answered() and not (self.lines_to_send or self._is_leaving)

    def act(self):
        self.asleep_for -= 1
        if self.asleep_for >= 0:
            return
        life, session = self.life, self.life.session
        if session.is_welcome and self.lines_to_send and not self._is_leaving:
            count = self._scripted_count() if self.script else self._rng.choice([0, 0, 1, 1, 2, 6])
            self._give(min(self.lines_to_send, count))
        try:
            life.connector.pump(0)
        except ShardmarketError as error:
            assert self._world.ends_sessions, error
            self._world.note("a session was ended")
            self.crash()
            return
        if self._is_leaving:
            if session.has_ended or not session.is_welcome:
                life.connector.hang_up()
                self.begin_life()
        elif session.has_output():
            life.heard += session.take_output().splitlines()
            if self._rng.random() < 0.5:
                life.connector.confirm_now()

    def _scripted_count(self):
        """Like `Connector.send`, it keeps within what the server will read ahead."""
        fits = sum(map(len, self.script)) <= self.machine.settings.max_unread_bytes // 10
        return self.is_answered() * (len(self.script) if fits else 1)

    def _give(self, count):
        session = self.life.session
        lines = [self.script.pop(0) if self.script else self._random_line() for _ in range(count)]
        if lines:
            # What an earlier life sent past this point was never taken.
            self._world.lines[session.token][session.lines_given :] = lines
            session.give(b"".join(lines))
            self.lines_to_send -= count

    def _random_line(self):
        rng, world = self._rng, self._world
        if rng.random() < 0.04:
            return rng.choice(_ODD_LINES)
        command = cases.rules_command(rng, world.market_time())
        while world.has_keys and rng.random() < 0.9:
            if (command["op"] in OPERATORS_OPS) == (self.name == OPERATOR):
                break
            command = cases.rules_command(rng, world.market_time())
        if rng.random() < 0.1:
            command = rng.choice([{"op": "account"}, {"op": "fills", "after": rng.randint(0, 3)}])
            command["client"] = self.name
        elif rng.random() < 0.1 and not world.has_keys:  # or auctions would be rare
            command = {"op": "phase", "symbol": "A", "phase": rng.choice(["call", "open"])}
        if "symbol" in command and rng.random() < 0.7:
            command["symbol"] = "A"
        if command["op"] in ("cancel", "modify") and self._ids and rng.random() < 0.7:
            command["id"] = rng.choice(self._ids[-4:])
        self._ids += [command["id"]] if command["op"] == "new" else []
        if "client" in command:
            is_for_another = command["op"] in OPERATORS_OPS or rng.random() < 0.1
            command["client"] = rng.choice(world.names) if is_for_another else self.name
        if rng.random() < 0.5:
            command["time"] = world.market_time()
        return json.dumps(command).encode() + b"\n"


class Guest:
    """Sends one order over and over, amid any control lines, and may leave in mid-line."""

    def __init__(self, world, misuses_controls):
        self.heard = b""
        self._world = world
        self._rng = world.rng
        self._unsent = b"".join(
            self._line(misuses_controls) for _ in range(self._rng.randint(1, 7))
        )
        if self._rng.random() < 0.3:
            self._unsent = self._unsent[: self._rng.randrange(len(self._unsent))]
        self._end = world.machine.dial(world.key_of(GUEST), self._rng.choice(_CAPACITIES)).line

    def act(self):
        if self._end.is_closed:
            return
        self._unsent = self._unsent[self._end.send_some(self._unsent) :]
        if not self._unsent and self._rng.random() < 0.2:
            self._rng.choice([self._end.end_input, self._end.end_input, self._end.close])()
        with suppress(OSError):
            self.heard += self._end.receive()
            return
        self._end.close()

    def _line(self, misuses_controls):
        rng, world = self._rng, self._world
        if not misuses_controls or rng.random() < 0.3:
            return GUEST_LINE
        # Without keys a token is all that guards a session, so a guest knows none but its own.
        token = rng.choice([GUEST_TOKEN, *(world.lines if world.has_keys else ())][:3])
        count = rng.choice([0, 0, 1, 2, 10**9])
        return (
            rng.choice(
                [
                    *[f"@hello 1 {token}", f"@resume 1 {token} {count}"] * 2,
                    f"@hello 1 {token} cancel_on_disconnect",
                    *[f"@ack {count}", f"@read {count}", "@bye", f"@bye {count}", "@snapshot"],
                    *['@snapshot ["A", "?"]', "@snapshot 7", "@hello 2 guest-token", "@ack"],
                ]
            ).encode()
            + b"\n"
        )
