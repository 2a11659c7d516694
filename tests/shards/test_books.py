"""The structures under the books, pushed past the sizes at which they change shape."""

import random

import pytest
from support.product import output

from shardmarket import Market


@pytest.mark.parametrize("seed", range(3))
def test_a_deep_book_stays_sorted_through_adds_cancels_and_sweeps(seed):
    rng, market, resting = random.Random(seed), Market(), {}
    for id in range(9000):
        if resting and rng.random() < (0.2 if id < 5000 else 0.7):
            victim = rng.choice(list(resting))
            assert market.cancel("X", victim)[0].price == resting.pop(victim)
        elif id % 500 == 499:
            swept = [event.maker for event in market.buy("X", 150, id=id) if event.type == "trade"]
            assert swept == sorted(resting, key=lambda maker: (resting[maker], maker))[:150]
            resting = {maker: price for maker, price in resting.items() if maker not in swept}
        else:
            resting[id] = rng.randint(1, 3000)
            market.sell("X", 1, resting[id], id=id)
        if id % 300 == 0:
            prices = [price for price, qty in market.depth("X").asks for _ in range(qty)]
            assert prices == sorted(resting.values())


def test_a_long_queue_keeps_its_order_through_random_cancels():
    rng, market = random.Random(1), Market()
    ids = rng.sample(range(-(10**18), 10**18, 10**9), 3000)
    for id in ids:
        market.buy("X", 1, 10, id=id)
    gone = set(rng.sample(ids, 2000))
    assert all(market.cancel("X", id)[0].type == "canceled" for id in gone)
    makers = [event.maker for event in market.sell("X", 1000, 10, id=1)[1:]]
    assert makers == [id for id in ids if id not in gone]


@pytest.mark.parametrize("scale", [1, 1000, 10**14])
def test_orders_expire_on_time_at_any_scale_of_time(scale):
    rng, market, resting = random.Random(scale), Market(), {}
    for id in range(6000):
        time = market.time + rng.randint(0, scale)
        due = sorted((expires, id) for id, expires in resting.items() if expires <= time)
        assert [event.id for event in market.advance(time)] == [id for _, id in due]
        resting = {id: expires for id, expires in resting.items() if expires > time}
        resting[id] = time + rng.randint(1, scale * rng.choice([2, 100, 20_000]))
        market.buy("X", 1, 10, id=id, expires=resting[id])
        if len(resting) > 20:  # leaves entries behind, until the schedule sweeps them out
            victim = rng.choice(list(resting))
            assert market.cancel("X", victim)[0].type == "canceled"
            del resting[victim]


def test_stated_times_in_any_order_queue_by_time_and_then_arrival():
    rng, lines, resting = random.Random(1), [], {}
    for id in range(6000):
        resting[id] = rng.randrange(1500)
        lines.append(f"I,X,A,B,1,100,{id} @ {resting[id]}\n")
        if id % 3 == 0 and resting.pop(victim := rng.randint(0, id), None) is not None:
            lines.append(f"I,X,C,B,1,100,{victim}\n")
    book = [
        line for line in output("run", "--book", input="".join(lines)).splitlines() if "@" in line
    ]
    in_order = sorted(resting, key=lambda id: (resting[id], id))
    assert book == [f"I,X,A,B,1,100,{id} @ {resting[id]}" for id in in_order]


def test_a_book_larger_than_the_cache_matches_like_a_small_one():
    """One shard passes the size at which it reads ahead; each of eight stays below it."""
    orders = output("generate", "--orders", 150_000, "--symbols", 2000, "--per-tick", 10_000)
    assert output("run", "-v", "--shards", 0, input=orders) == output(
        "run", "-v", "--shards", 8, input=orders
    )
