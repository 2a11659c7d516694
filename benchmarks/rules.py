"""What ten times the job costs under an exchange's rules, and what they cost a run without them."""

import json
import random

from benchmarks.tools import command, generated, in_turns, last_release, table, written

LARGEST = 1_000_000


def new(id, side, qty=1, **more):
    return {"op": "new", "symbol": "X", "id": id, "side": side, "qty": qty, **more}


def waiting_stops(count):
    """As many trades as stops, which reach about one stop in a thousand."""
    rng = random.Random(1)
    yield from (new(id, "buy", stop=rng.randint(100, 100_000), price=1) for id in range(count))
    yield new(-1, "sell", count, price=199)
    yield from (new(-2, "buy") for _ in range(count))


def one_cascade(count):
    yield from (new(-1 - id, "sell", price=100 + id) for id in range(count + 1))
    yield from (new(id, "buy", stop=100 + id) for id in range(count))
    yield new(count, "buy")


def one_auction(count):
    rng = random.Random(1)
    yield {"op": "phase", "phase": "call"}
    for id in range(count):
        yield new(id, rng.choice(["buy", "sell"]), rng.randint(1, 9), price=rng.randint(1, count))
    yield {"op": "phase", "phase": "open"}


def one_mass_cancel(count):
    rng = random.Random(1)
    yield from (new(id, "buy", price=rng.randint(1, 1000), client="a") for id in range(count))
    yield {"op": "cancel_all", "client": "a"}


def small_mass_cancels(count):
    """Were each to walk everyone's orders, ten times the job would take a hundred times as long."""
    yield from (new(id, "buy", price=1 + id % 1000, client="a") for id in range(count))
    for _ in range(count // 10):
        yield from (new(id, "buy", price=5, client="b") for id in range(3))
        yield {"op": "cancel_all", "client": "b"}


AXES = {
    "waiting stops, few triggered": waiting_stops,
    "stops in one cascade": one_cascade,
    "orders in one auction": one_auction,
    "orders in one mass cancel": one_mass_cancel,
    "others' orders, and a tenth as many small mass cancels": small_mass_cancels,
}


def measure(scratch):
    rows = []
    for name, make in AXES.items():
        lines = {n: (json.dumps(each) + "\n" for each in make(n)) for n in (LARGEST // 10, LARGEST)}
        runs = {n: command("run", written(scratch / str(n), lines[n])) for n in lines}
        small, large = in_turns(runs, 3).values()
        rows.append((name, f"{LARGEST:,}", f"{large / small:.1f}"))
    table(["ten times the", "up to", "times the time"], rows)

    rows = []
    for format in "day", "jsonl":
        orders = generated(scratch, 2_000_000, "--format", format)
        times = in_turns({"then": [last_release(), "run", orders], "now": command("run", orders)})
        rows.append((format, f"{times['now'] / times['then']:.2f}"))
    table(["2M records that use no rule", "time, to the last release"], rows)
