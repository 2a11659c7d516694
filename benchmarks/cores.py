"""CPU by stage at 1 to 16 shards. The busiest process bounds the speed, given a core for each."""

import os
import statistics

from benchmarks.tools import command, cpu_by_stage, generated, in_turns, table

ORDERS = 10_000_000
LAYOUTS = [(1, 0), (2, 0), (2, 2), (4, 3), (8, 6), (16, 12)]  # shards, parsers
STAGES = ["gateway", "parser", "shard", "reporter"]


def shares(run, layouts):
    """For each layout, each stage's busiest process, as a share of a `--shards 0` run's CPU."""
    rounds = []
    for _ in range(3):
        whole = sum(cpu_by_stage([*run, "--shards", "0"]).values())
        rounds.append({})
        for shards, parsers in layouts:
            cpu = cpu_by_stage([*run, f"--shards={shards}", f"--parsers={parsers}"])
            for stage in STAGES:
                own = [time for name, time in cpu.items() if name.startswith(stage)]
                rounds[-1][shards, parsers, stage] = max(own, default=0) / whole
    return {key: statistics.median(each[key] for each in rounds) for key in rounds[0]}


def measure(scratch):
    rows = []
    day = command("run", generated(scratch, ORDERS))
    jsonl = generated(scratch, ORDERS // 2, "--format", "jsonl")
    for label, run, layouts in [
        ("1,000 symbols", day, LAYOUTS),
        ("the same, `-vmpt`", [*day, "-vmpt"], [(4, 3)]),
        ("`jsonl`, every event written", command("run", jsonl), [(4, 3)]),
        ("one symbol", command("run", generated(scratch, ORDERS, symbols=1)), [(4, 3)]),
    ]:
        found = shares(run, layouts)
        for layout in layouts:
            stages = [found[*layout, stage] for stage in STAGES]
            cells = [f"{share:.0%}" if share else "" for share in stages]
            rows.append([label, *layout, *cells, f"{1 / max(stages):.1f}"])
    table(["input", "shards", "parsers", *STAGES, "speed-up, at most"], rows)

    fitting = [layout for layout in LAYOUTS if sum(layout) <= os.cpu_count()]
    runs = {
        layout: [*day, f"--shards={layout[0]}", f"--parsers={layout[1]}"]
        for layout in [(0, 0), *fitting]
    }
    times = in_turns(runs, rounds=3)
    rows = [(*layout, f"{times[0, 0] / times[layout]:.2f}") for layout in fitting]
    table(["shards", "parsers", "speed-up, measured here"], rows)
