"""SIMULATOR_SEEDS sets how many seeds run, and SIMULATOR_FIRST the first.

A failure names its seed, and `SIMULATOR_FIRST=SEED SIMULATOR_SEEDS=1` replays it.
"""

import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from simulator.world import World

FIRST = int(os.environ.get("SIMULATOR_FIRST", 0))
SEEDS = int(os.environ.get("SIMULATOR_SEEDS", 150))
IN_ONE_PROCESS = 1000


def simulate(seed):
    try:
        return World(seed).run()
    except BaseException as failure:
        failure.add_note(f"in the simulation of seed {seed}")
        raise


def test_the_server_keeps_its_promise():
    seeds = range(FIRST, FIRST + SEEDS)
    if SEEDS <= IN_ONE_PROCESS:
        happenings = sum(map(simulate, seeds), Counter())
    else:
        with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
            happenings = sum(pool.map(simulate, seeds, chunksize=50), Counter())
    print(dict(happenings.most_common()))
    if SEEDS >= 150:
        rules = "triggered auction in_call halted closed blocked self_trade would_trade max_qty"
        faults = ["roll", "cancel on disconnect", "a session was ended", "full disk", "power cut"]
        assert not {*rules.split(), *faults} - set(happenings), "the seeds have grown too tame"


@pytest.mark.parametrize("seed", [7882, 9258])
def test_seeds_that_lose_a_fill_only_by_a_rare_path(seed):
    """A crash after opening an auction of one's own orders; a link cut within its greeting."""
    assert simulate(seed)["trade"]


def test_a_seed_replays_exactly():
    journals = []
    for _ in range(2):
        world = World(7)
        world.run()
        journals.append(list(world.machine.data_folder().journal.entries(0)))
    assert journals[0] == journals[1] and journals[0]
