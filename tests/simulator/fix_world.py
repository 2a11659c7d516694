"""The simulator's storms, with FIX clients beside a jsonl one. The naive model is the judge."""

import json
from collections import Counter, defaultdict
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

from support import cases
from support.model import Model

from shardmarket.core import commands
from shardmarket.core.commands import NO_PRICE, Command
from simulator.clients import Life, Trader
from simulator.fix_clients import DEPTH, FixTrader
from simulator.world import World

_EVENTS = {"0": "accepted", "4": "canceled", "5": "modified", "C": "expired", "D": "triggered"}


class _Rival(Trader):
    """Trades against the FIX clients, from the other door."""

    def begin_life(self, token=None):
        self.lives.append(Life(self, token or self._world.new_token(self.name), cancels=False))
        self._is_leaving = False

    def _random_line(self):
        rng = self._rng
        order = {"op": "new", "symbol": rng.choice("AAB"), "id": rng.randrange(99), "client": "bo"}
        order |= {"side": rng.choice(["buy", "sell"]), "qty": rng.randint(1, 9)}
        return json.dumps(order | {"price": rng.randint(9, 11)}).encode() + b"\n"


class FixWorld(World):
    def __init__(self, seed):
        super().__init__(seed)
        settings = self.machine.settings
        fix = settings.fix._replace(cancel_on_disconnect=self.rng.random() < 0.2)
        self.machine.settings = settings._replace(fix=fix)
        self.fix_traders = [FixTrader(self, name) for name in ("fay", "gus")]
        self._model, self._names = Model(), ([], [])
        self._due = defaultdict(list)  # for each order, by the model
        self._stalled_until = 0

    def is_stalled(self):
        return self.is_stormy and self.machine.clock.now < self._stalled_until

    def run(self):
        self._trade_for_a_day(self.rng.choice([5, 15, 30]))
        if self.rng.random() < 0.3:
            self._roll()
            self._expect(self._model.roll())
            self._trade_for_a_day(6)
        return self.happenings

    def _trade_for_a_day(self, each):
        machine, rng = self.machine, self.rng
        self.is_stormy = machine.is_jittery = True
        self.traders, self.guests = [_Rival(self, "bo", each)], []
        for trader in self.fix_traders:
            trader.begin_day(each)
        for _ in range(40 * each):
            if not any(trader.requests_to_send for trader in self.fix_traders):
                break
            if rng.random() < self._storminess:
                self._strike()
            if rng.random() < self._storminess / 10:
                rng.choice(self.fix_traders).crash()
                rng.choice(self.fix_traders).asleep_for = rng.randint(0, 25)
            if rng.random() < 0.04:
                self._stalled_until = machine.clock.now + rng.choice([2, 5])
            self._turn(rng.choice([0.001, 0.01, 0.1]))
        self._grow_calm()
        self._judge_day()

    def _turn(self, seconds):
        for trader in self.fix_traders:
            trader.act()
        if self.is_stalled() and self.machine.server:
            self._turn_without_answers()
        else:
            super()._turn(seconds)

    def _turn_without_answers(self):
        machine = self.machine
        stages = machine.stages
        idle = machine.stages = SimpleNamespace(batches=())
        super()._turn(0.25)
        if machine.stages is idle:
            machine.stages = stages

    def _grow_calm(self):
        machine = self.machine
        self.is_stormy = machine.is_jittery = False
        machine.answers_to_live = machine.disk.calls_to_live = machine.disk.room = None
        if machine.server and machine.server.health() == "draining":
            machine.kill()
        self.guests = []
        self._until_finished()
        for _ in range(2):  # the second time, each hears what the other's last requests did
            self._until(lambda trader: not trader.requests_to_send and trader.is_up_to_date())
            for trader in self.fix_traders:
                trader.begin_day(0)
        self._until(FixTrader.has_all_market_data)
        machine.kill()
        machine.disk.cut_power()

    def _until(self, is_done):
        for _ in range(3_000):
            if all(map(is_done, self.fix_traders)):
                return
            self._turn(0.1)
        raise AssertionError("the FIX clients never finished")

    def _judge_day(self):
        for seq, command in self._journaled_commands():
            self._expect(self._obey(command, seq))
        for trader in self.fix_traders:
            self._judge_answers(trader)
            self._judge_orders(trader)
            self._judge_books(trader)

    def _judge_books(self, trader):
        assert trader.books
        for books in trader.books.values():
            for symbol in "AB":
                sides = (self._model.depth(symbol, side)[:DEPTH] for side in ("buy", "sell"))
                assert books.depth(symbol) == tuple(sides)

    def _journaled_commands(self):
        command, (symbols, clients) = Command(), self._names
        for entry in self.machine.data_folder().journal.entries(0):
            symbols += [name.decode() for name in entry.header.symbols]
            clients += [name.decode() for name in entry.header.clients]
            at = 0
            while at < len(entry.commands):
                at = command.unpack(entry.commands, at)
                record = _as_record(command, symbols[command.symbol], clients[command.client])
                yield entry.header.first_seq + command.index, record

    def _obey(self, command, seq):
        if command["op"] == "modify":
            id = command["id"]
            command["qty"] -= sum(event[2] for event in self._due[id] if event[0] == "fill")
            if command["qty"] <= 0:
                self.note("FIX replaced to nothing")
                (event,) = self._model.cancel(command["symbol"], id, command["client"])
                is_open = event["type"] == "canceled"
                return [{"type": "modified", "id": id, "qty": 0}] if is_open else []
        return cases.obey(self._model, command, seq, 0)

    def _expect(self, events):
        for event in events:
            if event["type"] == "trade":
                for id in event["maker"], event["taker"]:
                    self._due[id].append(("fill", event["price"], event["qty"]))
            elif event["type"] in _EVENTS.values():
                self._due[event["id"]].append((event["type"], event["qty"]))

    def _judge_answers(self, trader):
        """Each request is answered once, in order, and a repeated ClOrdID is never granted."""
        answers = [report for report in trader.reports if _is_an_answer(report)]
        names = set()
        for type, fields in trader.requests.values():
            name = fields.split()[0].removeprefix("11=")
            is_next = answers and name in (answers[0][11], type == "H" and answers[0].get(41))
            if type != "H" and name in names:  # resent with PossDupFlag, it is skipped
                if is_next and answers[0].get(58) == "duplicate ClOrdID":
                    self.note("FIX duplicate")
                    answers.pop(0)
                continue
            assert is_next, f"{fields} has no answer: {answers[:1]}"
            names |= set() if type == "H" else {name}
            answers.pop(0)
        assert not answers

    def _judge_orders(self, trader):
        reports = [r for r in trader.reports if r[35] == "8" and r[17] != "0"]
        assert len({report[17] for report in reports}) == len(reports)
        heard, fills, leaves = defaultdict(list), defaultdict(list), Counter()
        for report in (report for report in reports if report[150] != "8"):
            id, kind = int(report[37]), _EVENTS.get(report[150], "fill")
            self.note(f"FIX {kind}")
            if kind == "fill":
                fills[id].append((Decimal(report[31]), int(report[32])))
                heard[id].append((kind, *fills[id][-1]))
            else:
                is_end = kind in ("canceled", "expired")
                heard[id].append((kind, leaves[id] if is_end else int(report[151])))
            leaves[id], filled = int(report[151]), sum(qty for _, qty in fills[id])
            average = Fraction(sum(price * qty for price, qty in fills[id])) / (filled or 1)
            assert int(report[14]) == filled and abs(Fraction(report[6]) - average) <= 5e-9
            assert report[39] in "4C" or leaves[id] == int(report[38]) - filled
        assert heard == {id: self._due[id] for id in heard}
        open_orders = {order.id: order.qty for order in self._model.open(client=trader.name)}
        assert {id: qty for id, qty in leaves.items() if qty} == open_orders


def _is_an_answer(report):
    return report[35] != "8" or report[17] == "0" or report[150] in "08" or 41 in report


def _as_record(command, symbol, client):
    record = {"op": commands.OP_NAMES[command.op], "client": client}
    if command.op == commands.CANCEL_ALL:
        return record
    record |= {"symbol": symbol, "id": command.id}
    for name, price in ("price", command.price), ("stop", command.stop):
        record |= {} if price == NO_PRICE else {name: Decimal(price).scaleb(-8)}
    if command.op == commands.MODIFY:
        record["qty"] = command.qty  # a total
    elif command.op == commands.NEW:
        record |= {"side": commands.SIDE_NAMES[command.side], "qty": command.qty}
        record |= {"tif": commands.TIF_NAMES[command.tif]}
        record |= {"post_only": bool(command.flags & commands.POST_ONLY)}
        record |= {"peak": command.peak} if command.peak else {}
    return record
