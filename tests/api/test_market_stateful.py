"""`Market` against the naive model, over every order type, with saves and loads thrown in."""

import pickle
from collections import Counter

from hypothesis import settings
from hypothesis import strategies as some
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule
from support.cases import obey
from support.model import Model

from shardmarket import Market

SYMBOLS = ["X", "Y"]
PRICES = some.sampled_from(["9.99", "10", "10.01", "10.02"])
SIZES = some.integers(1, 6)
NAMING = {
    "symbol": some.sampled_from(SYMBOLS),
    "id": some.integers(0, 5),
    "client": some.sampled_from("ab"),
}
STEPS = some.sampled_from([0, 0, 0, 1, 2])


class MarketAndModel(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.market, self.model = Market(), Model()
        self.seq = self.time = 0
        self.open_shares = Counter()  # as the events alone tell it

    @rule(
        **NAMING,
        step=STEPS,
        side=some.sampled_from(["buy", "sell"]),
        qty=SIZES,
        price=some.one_of(PRICES, PRICES, PRICES, some.none()),
        tif=some.sampled_from(["gtc", "gtc", "gtc", "ioc", "fok"]),
        life=some.none() | some.integers(0, 5),
        post_only=some.sampled_from([False, False, False, True]),
        stp=some.sampled_from([None, None, "cancel_newest", "cancel_oldest", "cancel_both"]),
    )
    def place(self, step, side, life, **fields):
        fields["expires"] = None if life is None else self.time + step + life
        self.check(getattr(self.market, side), step, fields, op="new", side=side)

    @rule(**NAMING, step=STEPS)
    def cancel(self, step, **fields):
        self.check(self.market.cancel, step, fields, op="cancel")

    @rule(
        step=STEPS, pick=some.integers(0, 99), price=some.none() | PRICES, qty=some.none() | SIZES
    )
    def modify(self, step, pick, **fields):
        if self.model.resting and any(fields.values()):
            order = self.model.resting[pick % len(self.model.resting)]
            fields |= {"symbol": order.symbol, "id": order.id, "client": order.client}
            self.check(self.market.modify, step, fields, op="modify")

    @rule()
    def save_and_load(self):
        self.market = pickle.loads(pickle.dumps(self.market))

    def check(self, call, step, fields, **more):
        self.time += step
        fields = {name: value for name, value in fields.items() if value is not None}
        events = call(**fields, time=self.time)
        assert [event.as_dict() for event in events] == obey(
            self.model, fields | more, self.seq, self.time
        )
        self.seq += 1
        for event in events:
            self.count_shares(event)

    def count_shares(self, event):
        own = event.symbol, event.client, event.id
        if event.type in ("accepted", "modified"):
            self.open_shares[own] = event.qty
        else:
            self.open_shares[own] -= event.qty
        if event.type == "trade":
            makers_client = event.seller if event.side == "buy" else event.buyer
            self.open_shares[event.symbol, makers_client, event.maker] -= event.qty

    @invariant()
    def shares_are_conserved(self):
        for (symbol, client, id), shares in self.open_shares.items():
            order = self.market.order(symbol, id, client=client)
            assert shares == (order.qty if order else 0)
        accounts = [self.market.transfer(client) for client in "ab"]
        bought, sold, net = (sum(column) for column in zip(*accounts, strict=True))
        assert bought == sold == self.market.totals().shares and net == 0

    @invariant()
    def books_equal_the_models_and_never_cross(self):
        for symbol in SYMBOLS:
            bids, asks = self.market.depth(symbol)
            assert (bids, asks) == (
                self.model.depth(symbol, "buy"),
                self.model.depth(symbol, "sell"),
            )
            assert not bids or not asks or bids[0].price < asks[0].price


TestMarket = MarketAndModel.TestCase
TestMarket.settings = settings(
    derandomize=True, database=None, deadline=None, max_examples=60, stateful_step_count=60
)
