"""SIMULATOR_SEEDS and SIMULATOR_FIRST choose the seeds, as for the line protocol."""

import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from simulator.fix_world import FixWorld

FIRST = int(os.environ.get("SIMULATOR_FIRST", 0))
SEEDS = int(os.environ.get("SIMULATOR_SEEDS", 40))
IN_ONE_PROCESS = 1000


def simulate(seed):
    try:
        return FixWorld(seed).run()
    except BaseException as failure:
        failure.add_note(f"in the simulation of seed {seed}")
        raise


def test_each_request_applies_once_and_each_report_arrives_once():
    seeds = range(FIRST, FIRST + SEEDS)
    if SEEDS <= IN_ONE_PROCESS:
        happenings = sum(map(simulate, seeds), Counter())
    else:
        with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
            happenings = sum(pool.map(simulate, seeds, chunksize=50), Counter())
    print(dict(happenings.most_common()))
    if SEEDS >= 40:
        wanted = {f"FIX {name}" for name in "fill modified expired resend duplicate".split()}
        assert wanted | {"power cut", "roll"} <= set(happenings), "the seeds have grown too tame"
