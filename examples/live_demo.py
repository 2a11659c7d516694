"""Starts a server, feeds it generated orders and shows the live view. All are gone on exit.

Run it: make demo-live
"""

import re
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack

SHARDMARKET = [sys.executable, "-m", "shardmarket"]
FLOW = "--format jsonl --symbols 12 --orders 1000000000 --pace 2000"


def start(stack: ExitStack, *arguments: str, **pipes) -> subprocess.Popen:
    process = stack.enter_context(subprocess.Popen([*SHARDMARKET, *arguments], **pipes))
    stack.callback(process.terminate)
    return process


def main() -> int:
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(1))
    pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="shardmarket-demo-"))
        server = start(stack, "serve", "--data", folder, "--listen", ":0", stderr=pipe, text=True)
        for line in server.stderr:
            if listening := re.match(r"listening on (\S+)", line):
                break
        else:
            sys.exit(f"the server did not start: {line}")
        orders = start(stack, "generate", *FLOW.split(), stdout=pipe)
        start(stack, "send", "--to", listening[1], stdin=orders.stdout, stdout=quiet, stderr=quiet)
        return start(stack, "watch", listening[1]).wait()


if __name__ == "__main__":
    sys.exit(main())
