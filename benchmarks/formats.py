"""Each format beside `day -v`."""

from benchmarks.tools import command, generated, in_turns, table

RECORDS = 1_000_000


def measure(scratch):
    def run(format, *flags, making=()):
        return command("run", generated(scratch, RECORDS, "--format", format, *making), *flags)

    every_symbol = "--all-symbols", "--out-dir", scratch / "out"
    runs = {
        "day -v": run("day", "-v"),
        "cross": run("cross"),
        "inet": run("inet"),
        "feed -s AAA": run("feed", "-s", "AAA", "--out-dir", scratch / "out"),
        "feed --all-symbols": run("feed", *every_symbol),
        "feed -b --all-symbols": run("feed", *every_symbol, making=["-b"]),
        "jsonl": run("jsonl"),
        "lobster": run("lobster"),
        "lua": run("lua"),
    }
    times = in_turns(runs)
    rows = [(name, f"{time / times['day -v']:.2f}") for name, time in times.items()]
    table([f"{RECORDS:,} records", "time, to `day -v`"], rows)
