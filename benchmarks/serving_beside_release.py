"""This server beside the last release's, each with its own client, in turns.

LAST_RELEASE_COMMAND may name any other install's command. SERVING_COMMANDS and SERVING_ROUNDS
scale it down.
"""

import os
import resource
import statistics
import subprocess
from pathlib import Path

from benchmarks.serving import COMMANDS, round_trips, server
from benchmarks.tools import SHARDMARKET, generated, last_release, seconds, table

ROUNDS = int(os.environ.get("SERVING_ROUNDS", 5))
REQUESTS = """
import statistics, sys, time, shardmarket
order = {"op": "new", "symbol": "X", "id": 1, "side": "buy", "qty": 5, "price": 10, "tif": "ioc"}
with shardmarket.Client(sys.argv[1]) as client:
    ends = [client.request(order) and time.perf_counter() for _ in range(2000)]
print(statistics.median(after - before for before, after in zip(ends, ends[1:])))
"""


def cpu_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def sending(scratch, program, format, commands):
    before = cpu_seconds()
    with server(scratch, "--format", format, program=program) as (address, _):
        wall = seconds([program, "send", commands, "--to", address])
    return wall, cpu_seconds() - before


def waiting(scratch, program):
    with server(scratch, program=program) as (tcp, zeromq):
        python = Path(program).with_name("python")
        request = subprocess.check_output([python, "-P", "-c", REQUESTS, tcp])
        return [1000 * trip for trip in (*round_trips(zeromq), float(request))]


def compared(names, trial):
    """A row for each figure of the trial: the release's median, ours, and their ratio."""
    turns = [(trial(last_release()), trial(SHARDMARKET)) for _ in range(ROUNDS)]
    for at, name in enumerate(names):
        theirs, ours = (statistics.median(turn[side][at] for turn in turns) for side in (0, 1))
        yield name, f"{theirs:.2f}", f"{ours:.2f}", f"{ours / theirs:.2f}"


def measure(scratch):
    rows = []
    for format in "jsonl", "day", "cross":
        path = generated(scratch, COMMANDS, "--format", format)
        names = [f"`send`, {COMMANDS:,} `{format}` commands, {what}" for what in ("s", "CPU s")]
        rows += compared(names, lambda program, f=format, p=path: sending(scratch, program, f, p))
    names = "round trip p50, ms", "round trip p99, ms", "`Client.request` p50, ms"
    rows += compared(names, lambda program: waiting(scratch, program))
    table(["less is better", "last release", "now", "ratio"], rows)
