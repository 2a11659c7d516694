"""How a process of ours is set up."""

import gc
import os
import sys
from collections.abc import Iterator

_LARGEST_BATCH_BYTES = 4 << 20
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h


def tune_memory() -> None:
    """For processes of our own; a user's program is left as it is."""
    # Freeing one large block stops glibc from mapping fresh pages for every batch of that size.
    bytes(_LARGEST_BATCH_BYTES)
    # The stages make no cycles, so collections would only walk the books, again and again.
    gc.freeze()
    gc.set_threshold(100_000, 50, 100)


def pin_allocator() -> None:
    """For a process that runs for months. Left alone, glibc takes the largest block ever freed as
    the size that belongs on the heap, so one large buffer raises what it keeps from then on."""
    import ctypes

    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_BATCH_BYTES)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_BATCH_BYTES)


def environment_for_children() -> dict[str, str]:
    """Lets a new interpreter import this very copy of shardmarket, however we found it."""
    return {**os.environ, "PYTHONPATH": os.pathsep.join(path for path in sys.path if path)}


def usable_cores() -> int:
    """Those that this process may run on, or fewer if its container has a CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *cpu_quotas("/")])


def cpu_quotas(root: str) -> Iterator[int]:
    """In cores, rounded up: that of this process's control group, and of each group above it."""
    for line in _read(root, "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        steps = [step for step in group.split("/") if step]
        # In a container the group's own folder is often mounted as the top one.
        for depth in range(len(steps) + 1):
            folder = os.path.join(root, "sys/fs/cgroup", controllers, *steps[:depth])
            numbers = " ".join(_read(folder, name) for name in files).split()
            if len(numbers) == 2 and all(n.isdecimal() and int(n) for n in numbers):
                yield -(-int(numbers[0]) // int(numbers[1]))


def _read(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), errors="replace") as file:
            return file.read()
    except OSError:
        return ""
