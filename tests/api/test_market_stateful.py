"""`Market` against the naive model, over every rule, with saves and loads thrown in."""

import pickle
import random
from collections import Counter
from decimal import Decimal

import pytest
from hypothesis import settings
from hypothesis import strategies as some
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule
from support.cases import CLIENTS, SYMBOLS, obey, rules_command
from support.model import SIGN, Model

from shardmarket import Market

NAMES = ["", *CLIENTS[2:]]


class MarketAndModel(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.market, self.model = Market(), Model()
        self.seq = self.time = 0
        self.open_shares = Counter()  # as the events alone tell it
        self.seen = Counter()

    @rule(seed=some.integers(0, 2**32), step=some.sampled_from([0, 0, 0, 1, 2]))
    def command(self, seed, step):
        command = rules_command(random.Random(seed), self.time + step)
        fields = {name: value for name, value in command.items() if name != "op"}
        if command["op"] == "orders":
            return
        self.time += step
        method = {"new": command.get("side"), "phase": "set_phase"}.get(command["op"])
        if command["op"] == "new":
            del fields["side"]
        events = getattr(self.market, method or command["op"])(**fields, time=self.time)
        self.check(events, obey(self.model, command, self.seq, self.time))

    @rule()
    def save_and_load(self):
        self.market = pickle.loads(pickle.dumps(self.market))

    @rule()
    def roll(self):
        self.check(self.market.roll(), [{"seq": self.seq, **e} for e in self.model.roll()])

    def check(self, events, expected):
        assert [event.as_dict() for event in events] == expected
        self.seq += 1
        for event in events:
            self.seen.update([event.type, event.reason])
            self.count_shares(event)
        if events and events[-1].type == "accepted":
            self.passes_no_limit(events[-1])

    def count_shares(self, event):
        own = event.symbol, event.client, event.id
        if event.type in ("accepted", "modified"):
            self.open_shares[own] = event.qty
        elif event.type in ("trade", "canceled", "expired"):
            self.open_shares[own] -= event.qty
        if event.type == "trade":
            makers_client = event.seller if event.side == "buy" else event.buyer
            self.open_shares[event.symbol, makers_client, event.maker] -= event.qty

    def passes_no_limit(self, order):
        own = self.market.orders(order.client, order.symbol)
        exposure = sum(o.qty for o in own if o.side == order.side)
        exposure += SIGN[order.side] * self.market.position(order.client, order.symbol)
        for scope in order.symbol, None:
            limits = self.model.limits.get((order.client, scope), {})
            assert order.qty <= limits.get("max_qty", order.qty)
            assert exposure <= limits.get("max_position", exposure)
            assert "max_value" not in limits or order.price * order.qty <= limits["max_value"]

    @invariant()
    def shares_are_conserved(self):
        orders = self.market.orders()
        assert +self.open_shares == {(o.symbol, o.client, o.id): o.qty for o in orders}
        assert not -self.open_shares
        accounts = [self.market.transfer(client) for client in NAMES]
        bought, sold, net = (sum(column) for column in zip(*accounts, strict=True))
        assert bought == sold == self.market.totals().shares and net == 0

    @invariant()
    def books_equal_the_models_and_open_ones_never_cross(self):
        market, model = self.market, self.model
        assert [(o.symbol, o.id) for o in market.orders()] == [
            (o.symbol, o.id) for o in model.open()
        ]
        for symbol in SYMBOLS[:4]:
            bids, asks = market.depth(symbol)
            assert (bids, asks) == (model.depth(symbol, "buy"), model.depth(symbol, "sell"))
            assert market.phase(symbol) == model.phase_of(symbol)
            assert market.indicative(symbol) == model.indicative(symbol)
            assert market.bid(symbol) == (float(bids[0].price) if bids else None)
            assert all(market.position(c, symbol) == model.positions[c, symbol] for c in NAMES)
            if bids and asks:
                assert bids[0].price < asks[0].price or market.phase(symbol) != "open"
                assert Decimal(str(market.mid(symbol))) == market.quote(symbol).midpoint


TestMarket = MarketAndModel.TestCase
TestMarket.settings = settings(
    derandomize=True, database=None, deadline=None, max_examples=20, stateful_step_count=60
)


@pytest.mark.parametrize("seed", range(3))
def test_a_long_day_meets_every_rule(seed):
    rng, machine = random.Random(seed), MarketAndModel()
    for number in range(2500):
        machine.command(rng.getrandbits(32), rng.choice([0, 0, 0, 0, 1]))
        if rng.random() < 0.02:
            (machine.roll if rng.random() < 0.1 else machine.save_and_load)()
        if number % 10 == 0:
            machine.shares_are_conserved()
            machine.books_equal_the_models_and_open_ones_never_cross()
    expected = """triggered auction self_trade unfilled expired halted closed in_call would_trade
        off_tick off_lot max_qty max_value max_position blocked"""
    assert set(expected.split()) <= set(machine.seen)
