"""From a pandas frame of orders to a frame of trades: `match`, beside a loop over nanobook."""

import os
import statistics
import sys
import time

import nanobook
import numpy
import pandas

import shardmarket
from benchmarks.tools import table

ORDERS = int(os.environ.get("FRAME_ORDERS", 500_000))
TARGET = 3


def with_match(orders):
    return shardmarket.match(orders).trades


def with_nanobook(orders):
    """As fast as a loop can be: plain lists in, and only the columns that it needs out."""
    submit, prices, sizes, makers, takers = nanobook.Exchange().submit_limit, [], [], [], []
    cents = (orders["price"] * 100).round().astype(int)
    for order in zip(orders["side"].tolist(), cents.tolist(), orders["qty"].tolist(), strict=True):
        for trade in submit(*order).trades:
            prices.append(trade.price)
            sizes.append(trade.quantity)
            makers.append(trade.passive_order_id)
            takers.append(trade.aggressor_order_id)
    trades = pandas.DataFrame({"price": prices, "qty": sizes, "maker": makers, "taker": takers})
    return trades.assign(price=trades["price"] / 100)


def made_up_orders():
    rng = numpy.random.default_rng(1)
    is_buy, behind = rng.random(ORDERS) < 0.5, rng.integers(-4, 13, ORDERS)
    return pandas.DataFrame(
        {
            "side": numpy.where(is_buy, "buy", "sell"),
            "price": numpy.where(is_buy, 1000 - behind, 1000 + behind) / 100,
            "qty": rng.integers(1, 101, ORDERS),
        }
    )


def measure(scratch):
    orders = made_up_orders()
    engines = {"shardmarket.match": with_match, "nanobook loop": with_nanobook}
    times, results = {name: [] for name in engines}, {}
    for _ in range(5):
        for name, engine in engines.items():
            started = time.process_time()
            trades = engine(orders)
            times[name].append(time.process_time() - started)
            results[name] = len(trades), int(trades["qty"].sum())
    if len(set(results.values())) > 1:
        sys.exit(f"the engines traded differently: {results}")
    ours, theirs = (statistics.median(each) for each in times.values())
    rows = [
        (name, f"{ORDERS / cpu:,.0f}", f"{cpu / ours:.2f}")
        for name, cpu in zip(engines, (ours, theirs), strict=True)
    ]
    table([f"{ORDERS:,} orders", "orders/s of CPU", "time, to ours"], rows)
    print(f"Each traded {results['nanobook loop'][1]:,} shares.")
    print(f"The target of {TARGET} times is {'met' if theirs >= TARGET * ours else 'MISSED'}.")
