"""A market maker quotes both sides around a drifting fair price, and random agents trade with it.

Run it: python examples/market_maker.py
"""

import random
from decimal import Decimal

from shardmarket import Market

SYMBOL = "ACME"
MAKER = "maker"
CENT = Decimal("0.01")
HALF_SPREAD = 3 * CENT
QUOTE_SIZE = 200
SHARES_PER_CENT_OF_LEAN = 50


def requote(market: Market, fair: Decimal, time: int) -> None:
    """Quote for one tick, leaning away from the position so that it shrinks."""
    position = market.transfer(MAKER)
    middle = fair - CENT * round((position.bought - position.sold) / SHARES_PER_CENT_OF_LEAN)
    for place, price in (market.buy, middle - HALF_SPREAD), (market.sell, middle + HALF_SPREAD):
        place(SYMBOL, QUOTE_SIZE, price, client=MAKER, post_only=True, time=time, expires=time + 1)


def act(market: Market, fair: Decimal, rng: random.Random) -> None:
    """An agent either takes what is there, or leaves a short-lived order near the fair price."""
    place = rng.choice([market.buy, market.sell])
    price = None if rng.random() < 0.5 else fair + CENT * rng.randint(-6, 6)
    agent = f"agent{rng.randrange(20)}"
    place(SYMBOL, rng.randint(1, 50), price, client=agent, expires=market.time + 5)


def simulate(ticks: int = 2_000, seed: int = 1) -> tuple[Market, Decimal]:
    rng = random.Random(seed)
    market = Market(commission_rate=0)
    fair = Decimal(100)
    for time in range(ticks):
        fair += CENT * rng.randint(-1, 1)
        requote(market, fair, time)
        for _ in range(3):
            act(market, fair, rng)
    return market, fair


if __name__ == "__main__":
    market, fair = simulate()
    day, maker = market.statistics(SYMBOL), market.transfer(MAKER)
    position = maker.bought - maker.sold
    print(f"{day.trades} trades of {day.shares} shares, from ${day.low} to ${day.high}")
    print(f"the maker holds {position} shares and has made ${maker.net + position * fair}")
