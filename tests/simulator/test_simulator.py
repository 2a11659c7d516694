"""Clients of the native protocol and a server, under seeded faults."""

import pytest

from simulator.greedy_world import GreedyWorld
from simulator.seeds import chosen_seeds, simulate_all
from simulator.world import World

_RULES = "triggered auction in_call halted closed blocked self_trade would_trade max_qty"
_RESOURCES = "orders", "symbols", "connections", "sessions", "kept output", "its rate", "its turns"
_WANTED = {
    *_RULES.split(),
    *["roll", "cancel on disconnect", "full disk", "power cut", "workers stall"],
    *["a session was ended", "a token outlived its session"],
    *["account", "fills", "the server was compared", "a snapshot was compared"],
    *["no room for an order", "no room for peaks", "max_open_orders"],
    *[f"served with {what} used up" for what in _RESOURCES],
}


def world_of(seed):
    return GreedyWorld(seed) if seed % 3 == 0 else World(seed, has_tight_shares=True)


def test_the_server_keeps_its_promise():
    seeds = chosen_seeds(150)
    happenings = simulate_all(world_of, seeds)
    if len(seeds) >= 150:
        assert not _WANTED - set(happenings), "the seeds have grown too tame"


@pytest.mark.parametrize("seed", [6, 7])
def test_a_seed_replays_exactly(seed):
    journals = []
    for _ in range(2):
        world = world_of(seed)
        world.run()
        journals.append(list(world.machine.data_folder().journal.entries(0)))
    assert journals[0] == journals[1] and journals[0]
