"""Judges a simulated day against a clean run of the naive model.

The journal is trusted for two things: the order in which the sessions' lines were taken, and the
server's own doings, which are clock moves, cancels on disconnect and refusals for lack of room.
"""

import json
from collections import Counter, defaultdict
from decimal import Decimal
from struct import iter_unpack

from support import cases

from shardmarket.core.commands import OWN_SESSION, Command
from simulator.audit import Audit
from simulator.clients import GUEST, GUEST_ORDER, GUEST_TOKEN, OPERATOR, OPERATORS_OPS, QUESTIONS
from simulator.ledger import ModelWithAccounts

_FOR_ANYONE = ("cancel_all", "orders", *QUESTIONS)  # from an operator
_MONEY = {"price", "stop", "cash", "fee", "fees"}


class Referee:
    def __init__(self, world):
        self._world = world
        self._model = ModelWithAccounts(world.machine.settings.fees())
        self._audit = Audit()
        self._owners = {}  # the session that entered each order
        self._clients = []
        self._events = defaultdict(list)  # by seq
        self._shares = Counter()  # open, by the events alone

    def judge_day(self):
        self._todays = []  # its events
        self._answers = defaultdict(list)  # what each token's own lines had to bring it
        self._spoke_as = defaultdict(set)
        self._taken = Counter()
        self._told_of_loss = set()
        self._run_clean()
        heard_by_name = defaultdict(list)
        for trader in self._world.traders:
            self._judge_trader(trader, heard_by_name)
        for guest in self._world.guests:
            self._judge_guest(guest)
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
        sessions, lines = {0: ("", b"")}, {}
        for entry in self._world.machine.data_folder().journal.entries(0):
            header, commands = entry.header, _commands_in(entry)
            self._clients += header.clients
            problems = {index: cause for index, _, cause in header.problems}
            for number, token, key_name in entry.opened:
                sessions[number] = token, key_name.decode()
                self._spoke_as[token] |= {key_name.decode()} - {""}
                lines[number] = (line for line in self._world.lines.get(token, ()) if line.strip())
            for index, (session,) in enumerate(iter_unpack("<i", header.senders)):
                seq, (token, key) = header.first_seq + index, sessions[session]
                time, flags, client = commands.get(index, (header.time, 0, 0))
                if not session:
                    events = [{"seq": seq, **event} for event in self._model.expire(time)]
                elif flags & OWN_SESSION:
                    events = self._cancel_on_disconnect(seq, session, client, time)
                else:
                    is_guests = key == GUEST or token in ("", GUEST_TOKEN)
                    self._taken[token] += not is_guests
                    line = None if is_guests else next(lines[session], b"")
                    assert line != b"", f"{token} had a line applied that it did not send"
                    command = self._admitted(line, key, problems.get(index, ""))
                    events = self._obey(command, seq, session, time)
                    self._note_sender(token, key, command, events)
                self._events[seq] = events
                self._todays.append(events)
                self._count_shares(events)

    def _admitted(self, line, key, problem):
        """The command that the line must count as, or None if it must be refused."""
        try:
            command = dict(GUEST_ORDER) if line is None else json.loads(line)
        except ValueError:
            return None
        op, named = command["op"], command.get("client", key)
        if key and op in OPERATORS_OPS:
            return command if key == OPERATOR else None
        if key and named != key and not (key == OPERATOR and op in _FOR_ANYONE):
            return None
        if "max_open_orders" in problem:
            load = sum(1 + (o.peak and o.qty // o.peak + 1 or 0) for o in self._model.open())
            assert load >= self._world.machine.settings.max_open_orders
            return None
        if line is None and problem:
            assert "cut short" in problem
            return None
        return command | {"client": named} if key else command

    def _obey(self, command, seq, session, gateways_time):
        if command is None:
            return [{"seq": seq, "type": "rejected", "reason": "invalid"}]
        is_gateways = self._world.machine.settings.clock == "gateway"
        now = gateways_time if is_gateways else max(self._model.time, command.get("time", 0))
        self._model.seq = seq
        events = cases.obey(self._model, command, seq, now)
        for order in self._model.open():
            if order.entry == seq:
                self._owners[order] = session
        return events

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
        by_token = defaultdict(list)
        for life in trader.lives:
            token, heard = life.session.token, self._true_events(life.heard)
            by_token[token] += heard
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
        last = trader.life.session.token
        sent = self._world.lines[last][: trader.life.session.lines_given]
        assert self._taken[last] == sum(1 for line in sent if line.strip()), "a line was doubled"
        assert _is_subsequence(self._answers[last], by_token[last]), f"{last} missed an answer"

    def _is_secret(self, trader):
        return self._world.has_keys and trader.name != OPERATOR

    def _judge_guest(self, guest):
        lines = guest.heard.split(b"\n")[:-1]
        for event in self._true_events([line for line in lines if not line.startswith(b"@")]):
            assert (
                not self._world.has_keys
                or not _parties(event) - {GUEST}
                or GUEST in _parties(event)
            )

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
        found[command.index] = command.time, command.flags, command.client
    return found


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
