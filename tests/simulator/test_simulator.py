"""Clients of the native protocol and a server, under seeded faults."""

from simulator.seeds import chosen_seeds, simulate_all
from simulator.world import World


def test_the_server_keeps_its_promise():
    seeds = chosen_seeds(150)
    happenings = simulate_all(World, seeds)
    if len(seeds) >= 150:
        rules = "triggered auction in_call halted closed blocked self_trade would_trade max_qty"
        rules += " account fills"
        faults = ["roll", "cancel on disconnect", "a session was ended", "full disk", "power cut"]
        faults += ["the server was compared", "a snapshot was compared"]
        assert not {*rules.split(), *faults} - set(happenings), "the seeds have grown too tame"


def test_a_seed_replays_exactly():
    journals = []
    for _ in range(2):
        world = World(7)
        world.run()
        journals.append(list(world.machine.data_folder().journal.entries(0)))
    assert journals[0] == journals[1] and journals[0]
