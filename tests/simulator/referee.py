"""Judges a simulated day against a clean run of the naive model.

The journal is trusted for two things: the order in which the sessions' lines were taken, and the
server's own doings, which are clock moves, cancels on disconnect and refusals for lack of room.
Each such refusal must be just.
"""

import json
from collections import Counter, defaultdict
from decimal import Decimal
from struct import iter_unpack
from typing import NamedTuple

from support import cases

from shardmarket.core.commands import BOUNDS_PEAKS, OWN_SESSION, Command
from simulator.audit import Audit
from simulator.clients import GUEST, GUEST_ORDER, GUEST_TOKEN, OPERATOR, OPERATORS_OPS, QUESTIONS
from simulator.ledger import ModelWithAccounts
from simulator.room import OrderRoom, SymbolRoom, peaks

_FOR_ANYONE = ("cancel_all", "orders", *QUESTIONS, *OPERATORS_OPS)  # from an operator
_MONEY = {"price", "stop", "cash", "fee", "fees"}


class _Packed(NamedTuple):
    """What the server itself put in a command."""

    time: int
    flags: int = 0
    client: int = 0
    peak: int = 0


class Referee:
    def __init__(self, world):
        self.seqs_of = defaultdict(list)  # each key's own commands
        self._world = world
        self._model = ModelWithAccounts(world.machine.settings.fees())
        self._audit = Audit()
        self._order_room = OrderRoom(world.machine, self._model)
        self._symbol_room = SymbolRoom(world.machine)
        self._owners = {}  # the session that entered each order
        self._clients = []
        self._events = defaultdict(list)  # by seq
        self._shares = Counter()  # open, by the events alone

    def judge_day(self):
        self._todays = []  # its events
        self._answers = defaultdict(list)  # what each token's own lines had to bring it
        self._ended_answers = Counter()  # of those, how many were in sessions that have ended
        self._spoke_as = defaultdict(set)
        self._taken = Counter()
        self._told_of_loss = set()
        self._run_clean()
        heard_by_name = defaultdict(list)
        for trader in self._world.traders:
            self._judge_trader(trader, heard_by_name)
        for name, heard in self._world.strangers():
            self._judge_stranger(name, heard)
        self._judge_fills(heard_by_name)
        self._judge_books()
        answers = [_parsed(line) for line in self._world.auditor.life.heard]
        self._audit.judge_day(answers, self._world.every_name())

    def judge_roll(self, printed):
        expired = self._model.roll()
        assert [_without_seq(_parsed(line)) for line in printed.splitlines()] == expired
        self._count_shares(expired)
        self._model.time = 0

    # The clean run

    def _run_clean(self):
        sessions = {0: ("", "")}
        self._unread = {token: filter(bytes.strip, x) for token, x in self._world.lines.items()}
        for entry in self._world.machine.data_folder().journal.entries(0):
            header, commands = entry.header, _commands_in(entry)
            self._clients += header.clients
            self._order_room.begin_entry()
            problems = {index: cause for index, _, cause in header.problems}
            for number, token, key_name in entry.opened:
                sessions[number] = self._open(token, key_name.decode())
            for index, (session,) in enumerate(iter_unpack("<i", header.senders)):
                seq, (token, key) = header.first_seq + index, sessions[session]
                packed = commands.get(index) or _Packed(_time_at(header, index))
                if not session:
                    events = [{"seq": seq, **event} for event in self._model.expire(packed.time)]
                elif packed.flags & OWN_SESSION:
                    events = self._cancel_on_disconnect(seq, session, packed.client, packed.time)
                else:
                    command = self._admitted(self._next_line(token), key, problems.get(index, ""))
                    events = self._obey(command, seq, session, key, packed)
                    self._note_sender(token, key, command, events)
                    self.seqs_of[key].append(seq)
                self._events[seq] = events
                self._todays.append(events)
                self._count_shares(events)

    def _open(self, token, key):
        """A token's new session goes on from the last line that its ended one had taken."""
        token = GUEST_TOKEN if key == GUEST or not token else token
        self._spoke_as[token] |= {key} - {""}
        self._ended_answers[token] = len(self._answers[token])
        if self._taken[token]:
            self._world.note("a token outlived its session")
        return token, key

    def _next_line(self, token):
        if token == GUEST_TOKEN:
            return None
        self._taken[token] += 1
        line = next(self._unread.get(token, iter(())), b"")
        assert line, f"{token} had a line applied that it did not send"
        return line

    def _admitted(self, line, key, problem):
        """The command that the line must count as, or None if it must be refused."""
        try:
            command = dict(GUEST_ORDER) if line is None else json.loads(line)
        except ValueError:
            return None
        op, named = command["op"], command.get("client", key)
        if key and op in OPERATORS_OPS and key != OPERATOR:
            return None
        if key and named != key and not (key == OPERATOR and op in _FOR_ANYONE):
            return None
        if "open_orders" in problem:
            self._judge_lack_of_room(key, command)
            return None
        if "symbols" in problem:
            self._symbol_room.judge_refusal(key, command)
            return None
        if line is None and problem:
            assert "cut short" in problem
            return None
        return command | {"client": named} if key and op not in OPERATORS_OPS else command

    def _judge_lack_of_room(self, key, order):
        if key:
            self._order_room.judge_refusal(key, peaks(order["qty"], order.get("peak")))
            self._world.note("no room for peaks" if "peak" in order else "no room for an order")
        else:
            load = sum(1 + (o.peak and o.qty // o.peak + 1 or 0) for o in self._model.open())
            assert load >= self._world.machine.settings.max_open_orders

    def _obey(self, command, seq, session, key, packed):
        if command is None:
            return [{"seq": seq, "type": "rejected", "reason": "invalid"}]
        is_gateways = self._world.machine.settings.clock == "gateway"
        now = packed.time if is_gateways else max(self._model.time, command.get("time", 0))
        loads, self._model.seq = self._order_room.loads(), seq
        events = [{"seq": seq, **event} for event in self._model.expire(now)]
        refusal = packed.flags & BOUNDS_PEAKS and self._refusal_of_peaks(command, seq, packed.peak)
        events += refusal or cases.obey(self._model, command, seq, now)
        if key:
            self._order_room.judge_admission(key, command, loads)
            self._symbol_room.judge_admission(key, command)
        for order in self._model.resting + self._model.waiting:
            if order.entry == seq:
                self._owners[order] = session
        return events

    def _refusal_of_peaks(self, change, seq, most):
        names = {name: change[name] for name in ("symbol", "client", "id")}
        order = self._model.find(**names)
        more = order and peaks(change["qty"], order.peak) - peaks(order.qty, order.peak)
        if not order or more <= most:
            return []
        self._order_room.judge_refusal(order.client, max(2, more))
        return [{"seq": seq, "type": "rejected", **names, "reason": "max_open_orders"}]

    def _cancel_on_disconnect(self, seq, session, client, time):
        name = self._clients[client].decode()
        events = self._model.expire(time)
        events += [{"type": "applied", "op": "cancel_all", **({"client": name} if name else {})}]
        for order in self._model.open(client=name):
            if self._owners[order] == session:
                events += self._model.cancel(order.symbol, order.id, name)
        self._world.note("cancel on disconnect")
        return [{"seq": seq, **event} for event in events]

    def _note_sender(self, token, key, command, events):
        name = command.get("client", "") if command else ""
        is_operation = bool(command) and command["op"] in OPERATORS_OPS
        self._spoke_as[token] |= (
            set() if is_operation or (command and command["op"] in QUESTIONS) else {name}
        )
        self._answers[token] += [
            event
            for event in events
            if event["type"] != "expired"
            and (not key or not command or is_operation or name in _parties(event))
        ]

    def _count_shares(self, events):
        for event in events:
            self._world.note(event.get("reason") or event["type"])
            if event["type"] == "trade":
                buyer, seller = event["buyer"], event["seller"]
                is_buying = self._model.takers_sides.popleft() == "buy"
                bid, ask = ("taker", "maker") if is_buying else ("maker", "taker")
                self._shares[event["symbol"], buyer, event[bid], "buy"] -= event["qty"]
                self._shares[event["symbol"], seller, event[ask], "sell"] -= event["qty"]
            elif event["type"] in ("accepted", "modified", "canceled", "expired"):
                order = event["symbol"], event.get("client", ""), event["id"], event["side"]
                is_entry = event["type"] in ("accepted", "modified")
                self._shares[order] = (
                    event["qty"] if is_entry else self._shares[order] - event["qty"]
                )

    # What the clients heard

    def _true_events(self, lines):
        """Each must be an event of the clean run, and come no more often than it happened."""
        events = [_parsed(line) for line in lines]
        self._told_of_loss |= {event["client"] for event in events if event["type"] == "missed"}
        events = [event for event in events if event["type"] != "missed"]
        left = {}
        for event in events:
            unheard = left.setdefault(event["seq"], list(self._events[event["seq"]]))
            assert event in unheard, (
                f"{event} is not among {self._events[event['seq']]}, or is doubled"
            )
            unheard.remove(event)
        return events

    def _judge_trader(self, trader, heard_by_name):
        by_token, answered = defaultdict(list), Counter()
        for life in trader.lives:
            token, heard = life.session.token, self._true_events(life.heard)
            by_token[token] += heard
            if life.session.terms:
                assert life.session.lines_given >= answered[token], f"{token} was to start again"
                answered[token] = max(answered[token], life.session.lines_done)
            names, own = self._spoke_as[token], {event["seq"] for event in self._answers[token]}
            for event in heard:
                is_due = names & _parties(event) or (
                    event["seq"] in own and not self._is_secret(trader)
                )
                assert is_due or event in self._answers[token] or event["type"] == "applied", event
                for name in names & _parties(event):
                    heard_by_name[name].append(event)
            sent = self._world.lines[token][: life.session.lines_done]
            assert self._taken[token] >= sum(1 for line in sent if line.strip()), "a line was lost"
        # The server's last words may have ended a life, and then the next never began.
        session = next(life.session for life in trader.lives[::-1] if life.session.terms)
        last = session.token
        sent = self._world.lines[last][: session.lines_given]
        assert self._taken[last] == sum(1 for line in sent if line.strip()), "a line was doubled"
        answers = self._answers[last][self._ended_answers[last] :]
        assert _is_subsequence(answers, by_token[last]), f"{last} missed an answer"

    def _is_secret(self, trader):
        return self._world.has_keys and trader.name != OPERATOR

    def _judge_stranger(self, name, heard):
        lines = heard.split(b"\n")[:-1]
        for event in self._true_events([line for line in lines if not line.startswith(b"@")]):
            assert not self._world.has_keys or name in (_parties(event) or {name})

    def _judge_fills(self, heard_by_name):
        """Only tight limits may lose any, and then their owner must hear so."""
        excused = self._told_of_loss if self._world.ends_sessions else set()
        for events in self._todays:
            for event in events:
                if event["type"] in ("trade", "expired", "triggered"):
                    for name in _parties(event) & set(self._world.names) - excused:
                        assert event in heard_by_name[name], f"{name} never heard of {event}"

    def _judge_books(self):
        model = self._model
        open_shares = {(o.symbol, o.client, o.id, o.side): o.qty for o in model.open()}
        assert {order: qty for order, qty in self._shares.items() if qty} == open_shares
        for book in self._world.closing_books:
            bids, asks = ([(Decimal(p), qty) for p, qty in book[side]] for side in ("bids", "asks"))
            assert book["phase"] != "open" or not (bids and asks) or bids[0][0] < asks[0][0]
            assert book["phase"] == model.phase_of(book["symbol"])
            assert (bids, asks) == tuple(model.depth(book["symbol"], s) for s in ("buy", "sell"))
            auction = book["phase"] != "open" and model.indicative(book["symbol"])
            assert (book["indicative"] and Decimal(book["indicative"])) == (
                auction[0] if auction else None
            )


def _commands_in(entry):
    command, at, found = Command(), 0, {}
    while at < len(entry.commands):
        at = command.unpack(entry.commands, at)
        found[command.index] = _Packed(command.time, command.flags, command.client, command.peak)
    return found


def _time_at(header, index):
    times = [time for at, time in iter_unpack("<qq", header.ticks) if at <= index]
    return times[-1] if times else header.time


def _parsed(line):
    event = json.loads(line, object_hook=_with_decimals)
    if event.get("reason") == "invalid":
        return {name: event[name] for name in ("seq", "type", "reason")}
    return event


def _with_decimals(fields):
    return fields | {name: Decimal(fields[name]) for name in _MONEY & fields.keys()}


def _without_seq(event):
    return {name: value for name, value in event.items() if name != "seq"}


def _parties(event):
    if event["type"] == "trade":
        return {event["buyer"], event["seller"]}
    return {event.get("client", "")} if "side" in event or "client" in event else set()


def _is_subsequence(some, every):
    rest = iter(every)
    return all(item in rest for item in some)
