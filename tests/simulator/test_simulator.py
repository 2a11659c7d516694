"""Clients of the native protocol and a server, under seeded faults."""

import pytest

from simulator.seeds import chosen_seeds, simulate, simulate_all
from simulator.world import World


def test_the_server_keeps_its_promise():
    seeds = chosen_seeds(150)
    happenings = simulate_all(World, seeds)
    if len(seeds) >= 150:
        rules = "triggered auction in_call halted closed blocked self_trade would_trade max_qty"
        faults = ["roll", "cancel on disconnect", "a session was ended", "full disk", "power cut"]
        faults += ["the server was compared", "a snapshot was compared"]
        assert not {*rules.split(), *faults} - set(happenings), "the seeds have grown too tame"


@pytest.mark.parametrize("seed", [7882, 9258])
def test_seeds_that_lose_a_fill_only_by_a_rare_path(seed):
    """A crash after opening an auction of one's own orders; a link cut within its greeting."""
    assert simulate(World, seed)["trade"]


def test_a_seed_replays_exactly():
    journals = []
    for _ in range(2):
        world = World(7)
        world.run()
        journals.append(list(world.machine.data_folder().journal.entries(0)))
    assert journals[0] == journals[1] and journals[0]
