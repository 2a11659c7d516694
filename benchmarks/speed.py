"""`run` beside plain Python and beside itself in one process, and its start-up."""

import re
import subprocess
import sys
from pathlib import Path

from benchmarks.chart import draw
from benchmarks.tools import command, generated, in_turns, table

ROOT = Path(__file__).parents[1]
ORDERS = 2_000_000
LARGE = 10_000_000


def measure(scratch):
    day, page = generated(scratch, ORDERS), scratch / "day.html"
    runs = {
        "plain Python": [sys.executable, ROOT / "benchmarks/baseline.py", day],
        "run --shards 0": command("run", day, "--shards", 0),
        "run": command("run", day),
        "run -vmpt": command("run", day, "-vmpt"),
        "run --html": command("run", day, "--html", page),
    }
    plain, ours = (
        subprocess.check_output(runs[name], text=True) for name in ("plain Python", "run")
    )
    if plain.split() != re.findall(r"\d+", ours):
        sys.exit(f"the baseline's totals differ: {plain} against {ours}")
    times = in_turns(runs)
    rates = {name: ORDERS / time for name, time in times.items()}
    rows = [
        (name, f"{rates[name]:,.0f}", f"{time / times['run']:.2f}") for name, time in times.items()
    ]
    table([f"{ORDERS:,} orders", "orders/s", "time, to `run`"], rows)
    draw(rates, f"{ORDERS:,} orders, 1,000 symbols, whole process", ROOT / "docs/speed.svg")
    print(f"The page is {page.stat().st_size / 1e6:.1f} MB.")

    large = command("run", generated(scratch, LARGE))
    times = in_turns({"one": [*large, "--shards", "0"], "pipeline": large})
    print(
        f"On {LARGE:,} orders the pipeline is {times['one'] / times['pipeline']:.2f} times as fast."
    )

    small = command("run", ROOT / "examples/day.txt")
    times = in_turns({"bare": [sys.executable, "-c", "pass"], "small": small}, rounds=41)
    ratio = times["small"] / times["bare"]
    print(f"A 16-line file takes {ratio:.1f} times a bare interpreter's start.")
