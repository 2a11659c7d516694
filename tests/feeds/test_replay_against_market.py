"""While history stands still, your orders must fare in `Replay` as they would in a `Market`.

The two can't share a matcher, since a replay must leave the venue's book alone.
"""

import random

from support import history
from support.history import Record

from shardmarket import Market, Replay

VENUE_IDS = range(1000, 1012)


def random_command(rng, side):
    """All on one side, so that your orders can't meet one another."""
    qty, price = rng.randint(1, 30), rng.randint(96, 104)
    if rng.random() < 0.4:
        change = rng.choice([{"price": price}, {"qty": qty}, {"price": price, "qty": qty}])
        change["post_only"] = rng.random() < 0.2
        return rng.choice([("cancel", {}), ("modify", change), ("modify", change)])
    terms = {"post_only": True, "expires": rng.randint(1, 30)}
    fleeting = {"tif": rng.choice(["ioc", "fok"]), "price": None}
    terms |= rng.choice([fleeting, {"peak": rng.randint(1, 9)}])
    chosen = {name: value for name, value in terms.items() if rng.random() < 0.2}
    return side, {"qty": qty, "price": price, **chosen}


def told(events):
    return [event.as_dict() | {"seq": 0} for event in events]


def test_orders_fare_as_in_a_market(tmp_path):
    for seed in range(150):
        rng, market, records = random.Random(seed), Market(), []
        side, other, away = rng.choice([("buy", "sell", 1), ("sell", "buy", -1)])
        for id in VENUE_IDS:
            record = Record(1, "add", id, other, rng.randint(1, 20), 100 + away * rng.randint(0, 4))
            getattr(market, other)("X", record.qty, record.price, id=id, time=1)
            records.append(record)
        (tmp_path / "feed").write_bytes(history.itch(records))
        replay = Replay(tmp_path / "feed")
        for time in range(1, 25):
            name, terms = random_command(rng, side)
            terms |= {"symbol": "X", "id": rng.randint(1, 4)}
            assert told(replay.advance(time)) == told(market.advance(time)), seed
            getattr(replay, name)(**terms)
            assert told(replay.advance(time)) == told(getattr(market, name)(**terms)), seed
            assert replay.orders() == [o for o in market.orders() if o.id not in VENUE_IDS], seed
