"""`Market` beside nanobook (Rust) and liquibook (C++): one stream, with every fill read."""

import random
import statistics
import sys
import time

import liquibook
import nanobook

from benchmarks.tools import table
from shardmarket import Market

ORDERS = 300_000
READS = {"bid": ("X",), "mid": ("X",), "position": ("", "X"), "quote": ("X",)}


def with_shardmarket(orders):
    market, volume, money = Market(), 0, 0
    for is_buy, price, qty in orders:
        for event in (market.buy if is_buy else market.sell)("X", qty, price):
            if event.type == "trade":
                volume += event.qty
                money += event.qty * event.price
    return volume, money


def with_nanobook(orders):
    exchange, volume, money = nanobook.Exchange(), 0, 0
    for is_buy, price, qty in orders:
        for trade in exchange.submit_limit("buy" if is_buy else "sell", price, qty).trades:
            volume += trade.quantity
            money += trade.quantity * trade.price
    return volume, money


def with_liquibook(orders):
    class Fills(liquibook.OrderListener):
        volume = money = 0

        def on_fill(self, taker, maker, qty, price):
            self.volume += qty
            self.money += qty * price

        def on_accept(self, order):
            pass

    book, fills, kept = liquibook.DepthOrderBook(), Fills(), []
    book.set_order_listener(fills)
    for order in orders:
        kept.append(liquibook.SimpleOrder(*order))  # the book holds only a pointer
        book.add(kept[-1])
    return fills.volume, fills.money


def quick_reads(orders):
    """Seconds for as many calls of each, on the book that the orders leave."""
    market = Market()
    started = time.perf_counter()
    for is_buy, price, qty in orders:
        (market.buy if is_buy else market.sell)("X", qty, price)
    seconds = {"buy, sell": time.perf_counter() - started}
    for name, arguments in READS.items():
        read, started = getattr(market, name), time.perf_counter()
        for _ in orders:
            read(*arguments)
        seconds[name] = time.perf_counter() - started
    return seconds


def measure(scratch):
    rng, orders = random.Random(1), []
    for _ in range(ORDERS):
        is_buy = rng.random() < 0.5
        behind = rng.randint(-4, 12)
        orders.append((is_buy, 1000 - behind if is_buy else 1000 + behind, rng.randint(1, 100)))
    engines = {
        "shardmarket": with_shardmarket,
        "nanobook": with_nanobook,
        "liquibook": with_liquibook,
    }
    times, results = {name: [] for name in engines}, {}
    for _ in range(5):
        for name, engine in engines.items():
            started = time.perf_counter()
            results[name] = engine(orders)
            times[name].append(time.perf_counter() - started)
    if len(set(results.values())) > 1:
        sys.exit(f"the engines traded differently: {results}")
    median = {name: statistics.median(each) for name, each in times.items()}
    rows = [
        (name, f"{ORDERS / t:,.0f}", f"{t / median['shardmarket']:.2f}")
        for name, t in median.items()
    ]
    table([f"{ORDERS:,} calls", "orders/s", "time, to ours"], rows)
    print(f"Each traded {results['shardmarket'][0]:,} shares.")
    rounds = [quick_reads(orders) for _ in range(5)]
    costs = {name: statistics.median(r[name] / r["buy, sell"] for r in rounds) for name in READS}
    table(["a read", "time, to placing an order"], [(n, f"{c:.2f}") for n, c in costs.items()])
