"""Shows that there is one path for state. A twin applies a day's journal and never stops. Another
is restored from its own snapshot now and then. Both must equal the server, and answer alike."""

import random

from simulator.reflection import contents, differences
from simulator.replica import Replica, restored_from
from simulator.whole_state import whole_state

_LOOKS_IN_A_DAY = 3
_RESTARTS_IN_A_DAY = 3
_FAR_OFF = 10**7  # later than any expiry


class Twins:
    def __init__(self, world, seed):
        self._world = world
        self._rng = random.Random(seed)  # its own, so that looking changes no story
        self._seen = {}  # the server's state, by the count of entries

    def look(self, is_last=False):
        """At the server, now and then, if it is at rest."""
        server = self._world.machine.server
        odds = 1 if is_last else 0.1 * (len(self._seen) < _LOOKS_IN_A_DAY)
        is_at_rest = server and server.state.backend.is_idle() and server.state.admitted.entries
        if is_at_rest and self._rng.random() < odds:
            self._seen[server.state.admitted.entries] = whole_state(self._world.machine)

    def judge_day(self):
        machine, rng = self._world.machine, self._rng
        entries = list(machine.data_folder().journal.entries(0))
        twin, restored = (Replica(machine, n, machine.data_folder().read_opening()) for n in (1, 2))
        restarts = rng.choices(range(len(entries)), k=_RESTARTS_IN_A_DAY)
        for number, entry in enumerate(entries):
            apply_to_both(twin, restored, entry)
            seen = self._seen.pop(number + 1, None)
            if number in restarts:
                restored = restored_from(restored, shards=rng.randint(1, 3))
            if seen or number in restarts:
                state = whole_state(twin)
                assert_same(state, whole_state(restored), "a restored market differs")
                assert_same(state, seen or state, "the server differs from its journal")
                self._world.note("the server was compared" if seen else "a snapshot was compared")
        assert not self._seen, "the journal has lost entries"
        probe(twin, restored)


def assert_same(ours, theirs, fault):
    assert ours == theirs, "\n".join([fault, *differences(ours, theirs)])


def apply_to_both(twin, restored, entry):
    ours, theirs = twin.apply(entry), restored.apply(entry)
    if ours != theirs:
        assert_same(contents(ours), contents(theirs), "a restored market answers otherwise")


def probe(twin, restored):
    """Draws out what the shards hold: rules, places in queues, hidden shares, stops, expiries."""
    admitted = twin.state.admitted
    symbols = [name.decode() for name in admitted.symbols[1:5]]
    clients = [{"client": name.decode()} for name in admitted.clients[1:5]]
    order = {"op": "new", "id": "probe", "side": "buy", "qty": 27, "price": "9.97", "tif": "ioc"}
    records = [order | {"symbol": symbol} | client for symbol in symbols[:2] for client in clients]
    records += [order | naming for naming in _open_orders(twin)[:12]]  # as duplicates
    records += [{"op": "phase", "phase": "open"}]
    records += [
        {"op": "new", "symbol": symbol, "id": 1, "client": "prober", "side": side, "qty": 60}
        for symbol in symbols
        for side in ("buy", "sell")
    ]
    records += [{"op": op} | client for op in ("orders", "account", "fills") for client in clients]
    records += [{"op": "orders", "time": admitted.time + _FAR_OFF}]
    for entry in twin.entries_for(records):
        apply_to_both(twin, restored, entry)
    assert_same(whole_state(twin), whole_state(restored), "a restored market differs when probed")


def _open_orders(replica):
    admitted = replica.state.admitted
    return [
        {
            "symbol": admitted.symbols[order["Command.symbol"]].decode(),
            "client": admitted.clients[order["Command.client"]].decode(),
            "id": order["Command.text"].decode() or order["Command.id"],
        }
        for _, book in sorted(whole_state(replica)["books"].items())
        for order in book["Book.orders"]
        if order["Command.client"]
    ]
