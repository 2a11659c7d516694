"""FIX's state too is the same live, from the journal, and from a snapshot."""

from simulator.fix_world import FixWorld
from simulator.seeds import chosen_seeds, simulate_all


class _FixWorldWithTwins(FixWorld):
    def _trade_for_a_day(self, each):
        super()._trade_for_a_day(each)
        self.twins.judge_day()


def test_a_market_with_fix_clients_equals_its_twins():
    seeds = chosen_seeds(20)
    happenings = simulate_all(_FixWorldWithTwins, seeds[: max(20, len(seeds) // 10)])
    assert happenings["a snapshot was compared"]
