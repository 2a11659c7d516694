"""Runs the installed command, as a user would."""

import os
import select
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
COMMAND = [sys.executable, "-m", "shardmarket"]
PATIENCE_SECONDS = 60  # only so that a hang fails; no test measures speed


class Result(NamedTuple):
    status: int
    out: str
    err: str


def shardmarket(*arguments, input=b"", **options):
    data = input.encode() if isinstance(input, str) else input
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(
        command, input=data, capture_output=True, timeout=PATIENCE_SECONDS, **options
    )
    assert b"Traceback" not in done.stderr, done.stderr.decode()
    return Result(
        done.returncode, done.stdout.decode(errors="surrogateescape"), done.stderr.decode()
    )


def output(*arguments, **options):
    result = shardmarket(*arguments, **options)
    assert result.status == 0, result.err
    return result.out


def start(*arguments, **options):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen([*COMMAND, *map(str, arguments)], bufsize=0, **(pipes | options))


def read_line(pipe):
    line = b""
    while not line.endswith(b"\n"):
        assert select.select([pipe], [], [], PATIENCE_SECONDS)[0], f"no more came after {line!r}"
        byte = os.read(pipe.fileno(), 1)
        if not byte:
            break
        line += byte
    return line.decode()


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.01)
    return value


def _status(pid):
    """Name, state and parent, or None for a process that is gone."""
    try:
        name, _, rest = Path(f"/proc/{pid}/stat").read_text().partition("(")[2].rpartition(") ")
    except OSError:
        return None
    return name, rest[0], int(rest.split()[1])


def workers(parent):
    """A gateway's running workers: process ids by name, such as "shard 0"."""
    statuses = {int(pid): _status(pid) for pid in os.listdir("/proc") if pid.isdigit()}
    return {
        status[0].removeprefix("sm "): pid
        for pid, status in statuses.items()
        if status and status[2] == parent and status[1] != "Z" and status[0].startswith("sm ")
    }


def is_running(pid):
    status = _status(pid)
    return bool(status) and status[1] != "Z"
