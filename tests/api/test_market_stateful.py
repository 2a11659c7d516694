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


def crowded_command(rng, now):
    """One small book around a price of 0, where the rules keep meeting one another."""

    def maybe(odds, **choices):
        return {name: rng.choice(values) for name, values in choices.items() if rng.random() < odds}

    prices, kind = range(-3, 3), rng.randrange(100)
    named = {"symbol": SYMBOLS[0], "client": rng.choice(NAMES[:3])}
    if kind < 12:
        phase = rng.choice(["call"] * 4 + ["open"] * 4 + ["halted", "closed"])
        return {"op": "phase", "phase": phase, "symbol": SYMBOLS[0]}
    if kind < 14:
        return {"op": "define", "symbol": SYMBOLS[0], **maybe(0.5, reference=prices, band=["150%"])}
    if kind < 16:
        return {"op": "limit", **named, **maybe(0.2, max_value=[12], max_position=[30])}
    if kind < 19:
        return {"op": "cancel_all", **named}
    named["id"] = rng.randrange(12)
    if kind < 29:
        return {"op": "modify", **named, "qty": rng.randint(1, 9), **maybe(0.5, price=prices)}
    order = {"op": "new", **named, "side": rng.choice(list(SIGN)), "qty": rng.randint(1, 9)}
    order |= maybe(0.4, stp=["cancel_newest", "cancel_oldest", "cancel_both"])
    if kind < 30:  # the most peaks, or one more; a stop so far off never has to trade them
        far = {"stop": 9 * SIGN[order["side"]], "expires": now + 1}
        return order | far | {"price": 0, "peak": 1, "qty": rng.choice([1000, 1001])}
    order |= maybe(0.15, stop=prices)
    if kind < 60:
        return order | maybe(0.7, price=prices) | maybe(0.6, tif=["fok"])
    return order | {"price": rng.choice(prices)} | maybe(0.5, peak=[1, 2, 3])


COMMANDS = [rules_command, crowded_command]


class MarketAndModel(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.market, self.model = Market(signed_prices=True), Model()
        self.seq = self.time = 0
        self.open_shares = Counter()  # as the events alone tell it
        self.seen = Counter()

    @rule(
        make=some.sampled_from(COMMANDS),
        seed=some.integers(0, 2**32),
        step=some.sampled_from([0, 0, 0, 1, 2]),
    )
    def command(self, make, seed, step):
        command = make(random.Random(seed), self.time + step)
        fields = {name: value for name, value in command.items() if name != "op"}
        if command["op"] == "orders":
            return
        self.time += step
        method = {"new": command.get("side"), "phase": "set_phase"}.get(command["op"])
        if command["op"] == "new":
            del fields["side"]
        self.check(self.market.advance(self.time), self.numbered(self.model.expire(self.time)))
        before = self.standing(command)
        events = getattr(self.market, method or command["op"])(**fields)
        if events[0].type in ("accepted", "modified"):
            self.passes_no_limit(events[0], *before)
        self.check(events, obey(self.model, command, self.seq, self.time))

    @rule()
    def save_and_load(self):
        self.market = pickle.loads(pickle.dumps(self.market))

    @rule()
    def roll(self):
        self.check(self.market.roll(), self.numbered(self.model.roll()))

    def numbered(self, events):
        return [{"seq": self.seq, **event} for event in events]

    def check(self, events, expected):
        assert [event.as_dict() for event in events] == expected
        self.seq += 1
        for event in events:
            self.seen.update([event.type, event.reason])
            self.count_shares(event)

    def count_shares(self, event):
        own = event.symbol, event.client, event.id
        if event.type in ("accepted", "modified"):
            self.open_shares[own] = event.qty
        elif event.type in ("trade", "canceled", "expired"):
            self.open_shares[own] -= event.qty
        if event.type == "trade":
            makers_client = event.seller if event.side == "buy" else event.buyer
            self.open_shares[event.symbol, makers_client, event.maker] -= event.qty

    def standing(self, command):
        client, symbol = command.get("client", ""), command.get("symbol", SYMBOLS[0])
        market = self.market
        return market.orders(client, symbol), market.position(client, symbol), market.quote(symbol)

    def passes_no_limit(self, order, own, position, quote):
        """Its client's orders and position, and the quote, are from before the command."""
        if any((o.id, o.price) == (order.id, order.price) and o.qty >= order.qty for o in own):
            return  # it only shrank
        others = sum(o.qty for o in own if o.side == order.side and o.id != order.id)
        exposure = others + order.qty + SIGN[order.side] * position
        for scope in order.symbol, None:
            limits = self.model.limits.get((order.client, scope), {})
            assert order.qty <= limits.get("max_qty", order.qty)
            assert exposure <= limits.get("max_position", exposure)
            if "max_value" in limits:
                is_sold_higher = (
                    order.side == "sell" and quote.bid and quote.bid.price > order.price
                )
                price = quote.bid.price if is_sold_higher else order.price
                assert abs(price) * order.qty <= limits["max_value"]

    @invariant()
    def shares_are_conserved(self):
        orders = self.market.orders()
        assert +self.open_shares == {(o.symbol, o.client, o.id): o.qty for o in orders}
        assert not -self.open_shares
        accounts = [self.market.transfer(client) for client in NAMES]
        bought, sold, net = (sum(column) for column in zip(*accounts, strict=True))
        assert bought == sold == self.market.totals().shares and net == 0
        for symbol in SYMBOLS[:4]:
            assert sum(self.market.position(client, symbol) for client in NAMES) == 0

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
    rng, seen = random.Random(seed), set()
    for make in COMMANDS:
        machine = MarketAndModel()
        for number in range(2500):
            machine.command(make, rng.getrandbits(32), rng.choice([0, 0, 0, 0, 1]))
            if rng.random() < 0.02:
                (machine.roll if rng.random() < 0.1 else machine.save_and_load)()
            if number % 10 == 0:
                machine.shares_are_conserved()
                machine.books_equal_the_models_and_open_ones_never_cross()
        seen |= set(machine.seen)
    expected = """triggered auction self_trade unfilled expired halted closed in_call would_trade
        off_tick off_lot peak_too_small outside_band max_qty max_value max_position blocked
        duplicate_id unknown_order"""
    assert set(expected.split()) <= seen
