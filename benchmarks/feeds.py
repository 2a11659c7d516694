"""Replay beside hftbacktest, ITCH beside itch-book and MeatPy, and ITCH's memory.

FEEDS_SCALE=0.1 runs a tenth of it.
"""

import os
import resource
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarks.memory import peak_megabytes
from benchmarks.tools import command, generated, table

SCALE = float(os.environ.get("FEEDS_SCALE", 1))
RUNNERS = Path(__file__).with_name("feed_runners.py")
ROUNDS = 3


def capture(scratch, format, records, symbols):
    count = int(records * SCALE)
    return generated(scratch, count, "--format", format, "--per-tick", 1000, symbols=symbols), count


def contend(name, path):
    """CPU seconds, and the last bid."""
    printed = subprocess.check_output([sys.executable, RUNNERS, name, path], text=True).split()
    return float(printed[-2]), float(printed[-1])


def whole_run(path, *flags):
    """CPU seconds of all the command's processes, with their start."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command("run", path, *flags), stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def rate(count, seconds_of):
    return count / statistics.median(seconds_of() for _ in range(ROUNDS))


def replaying(scratch):
    path, count = capture(scratch, "mbo", 3_000_000, symbols=1)
    rows = []
    for way, title in ("stepped", "a step and a bid for each record"), ("bulk", "in one call"):
        names = f"replay_{way}", f"hftbacktest_{way}"
        rounds = [[contend(name, path) for name in names] for _ in range(ROUNDS)]
        assert len({bid for pair in rounds for _, bid in pair}) == 1, "the books differ"
        ours, theirs = (count / statistics.median(pair[n][0] for pair in rounds) for n in (0, 1))
        rows.append([title, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.1f}"])
    table(["records a CPU second, from plain Python", "Replay", "hftbacktest", "ratio"], rows)


def rebuilding_rates(scratch, symbols):
    path, count = capture(scratch, "itch", 20_000_000, symbols)
    short, few = capture(scratch, "itch", 1_000_000, symbols)  # for MeatPy's sake
    assert contend("meatpy", short)[1] == contend("replay_books", short)[1], "the books differ"
    rates = {
        "run --shards 0, every book": rate(count, lambda: whole_run(path, "--shards", 0)),
        "run --shards 2, every book": rate(count, lambda: whole_run(path, "--shards", 2)),
        "Replay, every book": rate(count, lambda: contend("replay_books", path)[0]),
        "itch-book, every book": rate(count, lambda: contend("itch_book", path)[0]),
        "run --shards 0, one book": rate(count, lambda: whole_run(path, "--shards", 0, "-sAAA")),
        "MeatPy, one book": rate(few, lambda: contend("meatpy", short)[0]),
    }
    path.unlink()
    return rates


def rebuilding(scratch):
    """MeatPy builds one book a pass, so only with one symbol do all six do the same work."""
    one, many = rebuilding_rates(scratch, 1), rebuilding_rates(scratch, 8000)
    table(
        ["ITCH to books, messages a CPU second", "1 symbol", "8,000 symbols"],
        [(name, f"{one[name]:,.0f}", f"{many[name]:,.0f}") for name in one],
    )


def memory(scratch):
    rows = []
    for records in 5_000_000, 50_000_000:
        path, count = capture(scratch, "itch", records, symbols=500)
        rows.append([f"{count:,}", f"{peak_megabytes(command('run', '--shards', 2, path)):.0f}"])
        path.unlink()
    table(["ITCH messages, bounded books", "peak MB"], rows)


def measure(scratch):
    replaying(scratch)
    rebuilding(scratch)
    memory(scratch)
