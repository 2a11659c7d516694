"""The corners of the rules that random commands seldom reach."""

import json
import random

import pytest
from support.model import Model, Order
from support.product import output
from support.served import new

from shardmarket import Market


def test_a_cascade_of_any_length_never_recurses():
    market = Market()
    for step in range(3000):
        market.sell("X", 1, 10 + step), market.buy("X", 1, stop=10 + step)
    events = market.buy("X", 1)
    assert sum(event.type == "triggered" for event in events) == 3000
    assert events[-1].reason == "unfilled" and len({event.seq for event in events}) == 1


def test_an_iceberg_may_have_a_thousand_peaks():
    market = Market()
    assert market.sell("X", 2001, 5, peak=2)[0].reason == "peak_too_small"
    market.sell("X", 2000, 5, peak=2)
    assert len(market.buy("X", 2000, tif="fok")) == 1001


def test_fill_or_kill_counts_a_deep_book_exactly_as_it_changes():
    rng, market = random.Random(1), Market()
    for id in range(4000):
        terms = {"client": rng.choice("aab"), "peak": rng.choice([None, 1])}
        market.sell("X", 3, rng.randint(1, 900), id=id, **terms)
        market.cancel("X", rng.randint(0, id), client="a")
        if id % 100 == 99:
            limit, stp = rng.randint(1, 900), rng.choice([None, "cancel_oldest"])
            reached = [order for order in market.orders() if order.price <= limit]
            shares = sum(order.qty for order in reached if not stp or order.client != "b")
            terms = {"tif": "fok", "client": "b", "stp": stp, "id": -1}
            assert market.buy("X", shares + 1, limit, **terms)[1].reason == "unfilled"
            if shares and id % 700 == 99:
                events = market.buy("X", shares, limit, **terms)
                assert sum(event.qty for event in events if event.type == "trade") == shares


def test_fill_or_kill_counts_a_long_queue_up_to_its_own_order_as_it_changes():
    rng, market, model = random.Random(1), Market(), Model()
    for id in range(3000):
        client = "b" if id > 1200 and id % 150 == 0 else "a"
        order = Order("X", id, "sell", rng.randint(1, 6), 5, client, peak=rng.choice([None, 2]))
        market.sell("X", order.qty, 5, id=id, client=client, peak=order.peak), model.new(order)
        if id > 1000 and rng.random() < 0.9:
            gone = rng.choice(model.resting)
            market.cancel("X", gone.id, client=gone.client), model.cancel("X", gone.id, gone.client)
        if id > 1000 and id % 7 == 0:
            market.buy("X", 3, client="c"), model.new(Order("X", -1, "buy", 3, client="c"))
        queue = model.queue("X", "sell") if id % 20 == 0 else []
        if own := [at for at, order in enumerate(queue) if order.client == "b"]:
            ahead = sum(order.shown for order in queue[: own[0]])
            terms = {"tif": "fok", "client": "b", "stp": "cancel_newest", "id": -1}
            assert market.buy("X", ahead + 1, **terms)[1].reason == "unfilled"
            if ahead and id % 900 == 0:
                events = market.buy("X", ahead, **terms)
                assert sum(event.qty for event in events if event.type == "trade") == ahead
                model.new(Order("X", -1, "buy", ahead, **{k: terms[k] for k in ("client", "stp")}))


@pytest.mark.parametrize("seed", range(150))
def test_an_auctions_price_in_a_deep_or_sparse_book(seed):
    rng, market, model = random.Random(seed), Market(), Model()
    count, prices, most = (400, 900, 9) if seed < 4 else (rng.randint(2, 14), 30, 2)
    if reference := rng.choice([None, rng.randint(1, prices)]):
        market.define("X", reference=reference)
        model.terms["X"]["reference"] = reference
    market.set_phase("call")
    for id in range(count):
        side, qty = rng.choice(["buy", "sell"]), rng.randint(1, most)
        price = None if rng.random() < 0.1 else rng.randint(1, prices)
        getattr(market, side)("X", qty, price, peak=price and rng.choice([None, 1]))
        model.resting.append(Order("X", id, side, qty, price))
    assert market.indicative("X") == model.indicative("X")


def test_a_total_counts_what_has_filled():
    def replace(total):
        return {"op": "modify", "symbol": "X", "id": 1, "total": total}

    commands = [new(1, "sell", 10_000, 5, tracks_total=True), new(2, "buy", 1600), replace(8000)]
    commands += [new(2, "buy", 5400), replace(7000), replace(9000)]
    printed = output("run", input="".join(json.dumps(command) + "\n" for command in commands))
    events = [json.loads(line) for line in printed.splitlines()]
    assert [event["qty"] for event in events if event["type"] == "modified"] == [6400, 0]
    assert events[-1]["reason"] == "unknown_order"


def test_market_orders_that_find_no_price_are_cancelled_by_entry():
    market = Market()
    market.set_phase("call"), market.sell("X", 1), market.buy("X", 2), market.sell("X", 3)
    assert [event.qty for event in market.set_phase("open")[1:]] == [1, 2, 3]
    assert not market.totals().trades
