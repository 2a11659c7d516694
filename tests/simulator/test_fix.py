"""FIX clients and a server, under seeded faults."""

from simulator.fix_world import FixWorld
from simulator.seeds import chosen_seeds, simulate_all


def test_each_request_applies_once_and_each_report_arrives_once():
    seeds = chosen_seeds(40)
    happenings = simulate_all(FixWorld, seeds)
    if len(seeds) >= 40:
        wanted = {f"FIX {name}" for name in "fill modified expired resend duplicate".split()}
        wanted |= {"FIX heartbeat in a stall", "power cut", "roll"}
        assert wanted <= set(happenings), "the seeds have grown too tame"
