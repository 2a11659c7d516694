"""SIMULATOR_SEEDS sets how many seeds run, and SIMULATOR_FIRST the first.

A failure names its seed, and `SIMULATOR_FIRST=SEED SIMULATOR_SEEDS=1` replays it.
"""

import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context

IN_ONE_PROCESS = 1000


def chosen_seeds(usual_count):
    first = int(os.environ.get("SIMULATOR_FIRST", 0))
    return range(first, first + int(os.environ.get("SIMULATOR_SEEDS", usual_count)))


def simulate(world, seed):
    try:
        return world(seed).run()
    except BaseException as failure:
        failure.add_note(f"in the simulation of seed {seed}")
        raise


def _happenings_or_none(world, seed):
    with suppress(Exception):
        return simulate(world, seed)


def simulate_all(world, seeds):
    """Counts what happened in them."""
    if len(seeds) <= IN_ONE_PROCESS:
        happenings = sum((simulate(world, seed) for seed in seeds), Counter())
    else:
        with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
            results = list(pool.map(partial(_happenings_or_none, world), seeds, chunksize=50))
        failed = [seed for seed, result in zip(seeds, results, strict=True) if result is None]
        assert not failed, f"these seeds fail: {failed}"
        happenings = sum(results, Counter())
    print(dict(happenings.most_common()))
    return happenings
