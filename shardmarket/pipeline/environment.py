"""How a process of ours is set up."""

import os
import sys

_LARGEST_BATCH_BYTES = 4 << 20


def keep_batches_on_the_heap() -> None:
    """Stop glibc from mapping and unmapping fresh pages for every batch.

    Freeing one large block raises its threshold for that, and page faults cost more than parsing.
    """
    bytes(_LARGEST_BATCH_BYTES)


def environment_for_children() -> dict[str, str]:
    """Lets a new interpreter import this very copy of shardmarket, however we found it."""
    return {**os.environ, "PYTHONPATH": os.pathsep.join(path for path in sys.path if path)}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
