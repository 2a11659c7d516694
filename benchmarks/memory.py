"""Peak memory, summed over all of a run's processes."""

import re
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

from benchmarks.tools import command, generated, table, written


def peak_megabytes(arguments, bytes_a_second=None):
    """Each process's own peak resident size, added up, so shared pages count several times."""

    def read_output():
        while data := run.stdout.read(1 << 18):
            time.sleep(len(data) / bytes_a_second if bytes_a_second else 0)

    peaks = {}
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as run:
        reader = threading.Thread(target=read_output)
        reader.start()
        while run.poll() is None:
            with suppress(OSError, TypeError):  # a process has just ended
                children = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
                for pid in [run.pid, *children]:
                    peaks[pid] = int(
                        re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]
                    )
            time.sleep(0.005)
        reader.join()
    assert run.returncode == 0
    return sum(peaks.values()) * 1024 / 1e6


def churn(count):
    """Of every 20 orders, 9 are cancelled, 10 expire and one trades. Some would live for ages."""
    line = '{{"op":"{}","symbol":"S{}","id":{},"time":{}{}}}\n'.format
    for id in range(count * 20 // 29):
        time, kind = id // 100, id % 20
        expires = 10**15 if kind < 9 else time + 500
        terms = f',"side":"buy","qty":20,"price":{100 + id % 7},"expires":{expires}'
        yield line("new", id % 999, id, time, terms if kind < 19 else ',"side":"sell","qty":1')
        if kind < 9 and id > 10_000:
            yield line("cancel", (id - 10_000) % 999, id - 10_000, time, "")


def resting(format, count):
    for id in range(count):
        if format == "day":
            yield f"0 C{id % 1000} BUY S{id % 1000} ${100 + id % 13} #5 -1\n"
        else:
            terms = f'"side":"buy","qty":5,"price":{100 + id % 13}'
            yield f'{{"op":"new","symbol":"S{id % 1000}","id":{id},{terms}}}\n'


def measure(scratch):
    run = command("run", "--shards", 2)
    peak = peak_megabytes([*run, generated(scratch, 2_000_000)])
    print(f"2,000,000 orders peak at {peak:.0f} MB.\n")
    rows = {"day": [], "day -v, read at 25 MB/s": [], "jsonl, 95% cancelled or expired": []}
    for count in 2_000_000, 20_000_000:
        day = generated(scratch, count, "--bounded", "--per-tick", 2000)
        commands = written(scratch / "churn", churn(count))
        peaks = [peak_megabytes([*run, day]), peak_megabytes([*run, day, "-v"], 25e6)]
        peaks.append(peak_megabytes([*run, commands]))
        for row, peak in zip(rows.values(), peaks, strict=True):
            row.append(f"{peak:.0f}")
    table(
        ["bounded book, MB", "2M records", "20M records"],
        [(name, *row) for name, row in rows.items()],
    )

    # The arrays double at powers of two, so 2.2M is about the worst size and 4M about the best.
    rows = []
    for format in "day", "jsonl":
        sizes = 100_000, 2_200_000, 4_000_000
        inputs = (written(scratch / "resting", resting(format, count)) for count in sizes)
        base, *peaks = (peak_megabytes(command("run", "--shards", 0, path)) for path in inputs)
        costs = [
            (peak - base) * 1e6 / (n - sizes[0]) for peak, n in zip(peaks, sizes[1:], strict=True)
        ]
        rows.append([format, *(f"{cost:.0f}" for cost in costs)])
    table(["peak bytes a resting order", "2.2M orders", "4M orders"], rows)
