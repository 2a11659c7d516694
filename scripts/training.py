"""Everyday work, to guide the wheel's compiler. It all runs in this process, and ends in an
ordinary exit, because that is when the profile is written."""

import os
import random
import sys

from shardmarket import Market
from shardmarket.cli import generate, run

RUNS = [
    ("day", [], []),
    ("day", [], ["-vmpt"]),
    ("jsonl", [], []),
    ("jsonl", ["--symbols=1"], ["--export-trades=trades", "--export-quotes=quotes"]),
    *((name, [], []) for name in ("cross", "inet", "lua", "lobster", "table", "itch", "mbo")),
    ("feed", [], ["--all-symbols", "--out-dir=feed"]),
]


def printing_to(path, command, *arguments):
    with open(path, "wb") as file:
        os.dup2(file.fileno(), 1)
    if command.main(list(arguments)):
        sys.exit(f"failed: {arguments}")


for name, making, flags in RUNS:
    count = 1_000_000 if name == "day" else 200_000
    sizes = f"--orders={count}", "--symbols=1000", "--clients=1000", "--per-tick=10000"
    printing_to("orders", generate, f"--format={name}", *sizes, *making)
    printing_to(os.devnull, run, "orders", "--shards=0", *flags)

rng, market = random.Random(1), Market()
for _ in range(200_000):
    place = rng.choice([market.buy, market.sell])
    for event in place("X", rng.randint(1, 100), rng.randint(990, 1010)):
        if event.type == "trade":
            _ = event.qty, event.price, market.mid("X")
