"""Making inputs, timing whole processes, and printing tables."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SHARDMARKET = str(Path(sys.executable).with_name("shardmarket"))
LAST_RELEASE = "4dbf682"


def last_release():
    """Its command, compiled once under build/. LAST_RELEASE_COMMAND may name one instead."""
    home = Path("build", f"release-{LAST_RELEASE}").absolute()
    program = Path(os.environ.get("LAST_RELEASE_COMMAND") or home / "bin/shardmarket")
    if not program.exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        source = f"git+{Path(__file__).parents[1].as_uri()}@{LAST_RELEASE}"
        subprocess.run([home / "bin/pip", "install", "--quiet", source], check=True)
    return str(program)


def command(*arguments):
    return [SHARDMARKET, *map(str, arguments)]


def generated(folder, orders, *flags, symbols=1000):
    """A made-up day of 100 ticks, unless `flags` say otherwise."""
    path = folder / re.sub(r"\W+", "-", f"input {orders} {symbols} {flags}")
    sizes = "--orders", orders, "--symbols", symbols, "--clients", 1000, "--per-tick", orders // 100
    with path.open("wb") as file:
        subprocess.run(command("generate", *sizes, *flags), stdout=file, check=True)
    return path


def written(path, lines):
    with path.open("w") as file:
        file.writelines(lines)
    return path


def seconds(arguments):
    with tempfile.TemporaryFile() as out:
        started = time.perf_counter()
        subprocess.run(arguments, stdout=out, check=True)
        return time.perf_counter() - started


def in_turns(commands, rounds=5):
    """Median wall seconds by name. Taking turns spreads the machine's noise over all of them."""
    times = [{name: seconds(each) for name, each in commands.items()} for _ in range(rounds)]
    return {name: statistics.median(turn[name] for turn in times) for name in commands}


def cpu_by_stage(arguments):
    done = subprocess.run([*arguments, "--stats"], capture_output=True, text=True, check=True)
    return {
        name: float(cpu)
        for name, cpu in re.findall(r"  (\w+(?: \d+)?) +([\d.]+) s CPU", done.stderr)
    }


def table(headings, rows):
    for row in [headings, ["---"] + ["---:"] * (len(headings) - 1), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
