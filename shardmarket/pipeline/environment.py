"""How a process of ours is set up."""

import gc
import os
import sys

_LARGEST_BATCH_BYTES = 4 << 20


def tune_memory() -> None:
    """For processes of our own; a user's program is left as it is."""
    # Freeing one large block stops glibc from mapping fresh pages for every batch of that size.
    bytes(_LARGEST_BATCH_BYTES)
    # The stages make no cycles, so collections would only walk the books, again and again.
    gc.freeze()
    gc.set_threshold(100_000, 50, 100)


def environment_for_children() -> dict[str, str]:
    """Lets a new interpreter import this very copy of shardmarket, however we found it."""
    return {**os.environ, "PYTHONPATH": os.pathsep.join(path for path in sys.path if path)}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
