"""What ten times the job costs, along each way that a job can grow."""

import random

from benchmarks.tools import command, generated, in_turns, table, written


def one_price(folder, count):
    cancels = random.Random(1).sample(range(1, count + 1), count)
    lines = [f"O {id} X B 1 10\n" for id in range(1, count + 1)] + [f"X {id}\n" for id in cancels]
    return [written(folder / f"queue-{count}", lines)]


def many_levels(folder, count):
    prices = random.Random(1).sample(range(1, count + 1), count)
    lines = [f"0 a SELL X ${price} #1 -1\n" for price in prices]
    return [written(folder / f"levels-{count}", [*lines, f"0 b BUY X ${count} #{count} 0\n"])]


def late_times(folder, count):
    rng = random.Random(1)
    lines = (f"I,X,A,B,1,100,{id} @ {rng.randrange(count)}\n" for id in range(count))
    return [written(folder / f"late-{count}", lines)]


# What grows: its larger size, and the arguments of `run` for a size
AXES = {
    "orders": (10_000_000, lambda folder, n: [generated(folder, n)]),
    "symbols, 20 orders each, `-vmpt` at 10 times": (
        100_000,
        lambda folder, n: [generated(folder, 20 * n, "--per-tick", 2 * n, symbols=n), "-vmpt"],
    ),
    "clients, 2 orders each, `-t`": (
        1_000_000,
        lambda folder, n: [generated(folder, 2 * n, "--clients", n), "-t"],
    ),
    "orders at one price, cancelled at random": (1_000_000, one_price),
    "price levels in one book": (1_000_000, many_levels),
    "orders at one price, with random stated times": (1_000_000, late_times),
}


def measure(scratch):
    rows = []
    for name, (size, arguments) in AXES.items():
        times = in_turns({n: command("run", *arguments(scratch, n)) for n in (size // 10, size)}, 3)
        rows.append((name, f"{size:,}", f"{times[size] / times[size // 10]:.1f}"))
    table(["ten times the", "up to", "times the time"], rows)
