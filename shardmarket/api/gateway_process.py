"""The gateway of a bulk call: a new interpreter, which is told its request as one argument."""

import pickle
import sys
import time

from shardmarket.pipeline.conclusion import conclude
from shardmarket.pipeline.exiting import run_to_exit
from shardmarket.pipeline.request import run_request


def _run() -> int:
    started = time.monotonic()
    path, flags, results = pickle.loads(bytes.fromhex(sys.argv[1]))
    return conclude(run_request(path, flags, results), started, flags.get("stats", False))


if __name__ == "__main__":
    run_to_exit(_run)
