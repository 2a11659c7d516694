"""Judges what was admitted and refused against a naive reckoning of each key's room."""

from collections import Counter, deque

from simulator.clients import OPERATORS

_UNANSWERED = 4  # entries, at most, whose results the gateway has yet to learn
_NO_CAP = 10**9


def reserve(machine, what):
    limit, keys = getattr(machine.settings, f"max_{what}"), len(machine.keys)
    return max(1, min(2, limit // (2 * keys)), limit // (10 * keys))


def cap(machine, what, key):
    caps = {} if key in OPERATORS else machine.settings.caps
    return caps.get(key, caps).get(what, _NO_CAP)


def room(machine, what, key, used):
    limit = getattr(machine.settings, f"max_{what}")
    unused = {k.decode(): max(0, reserve(machine, what) - used[k.decode()]) for k in machine.keys}
    own, free = unused.pop(key), limit - used.total()
    unreserved = free - min(sum(unused.values()), limit // 2)
    return min(free, max(own, unreserved), cap(machine, what, key) - used[key])


def peaks(qty, peak):
    return (qty - 1) // peak + 1 if peak else 1


class OrderRoom:
    """For a server with keys."""

    def __init__(self, machine, model):
        self._machine = machine
        self._model = model
        self._recent_loads = deque(maxlen=_UNANSWERED)  # before each entry
        self._recently_asked = deque(maxlen=_UNANSWERED)  # the most that each entry might add

    def begin_entry(self):
        self._recent_loads.append(self.loads())
        self._recently_asked.append(0)

    def loads(self):
        loads = Counter()
        for order in self._model.resting + self._model.waiting:
            loads[order.client] += peaks(order.qty, order.peak)
        return loads

    def judge_refusal(self, key, load):
        """A plain order waits for the count. A larger one goes by the worst that may be."""
        least = min(room(self._machine, "open_orders", key, then) for then in self._recent_loads)
        doubt = sum(self._recently_asked) if load > 1 else 0
        assert load > least - doubt, f"{key} was refused {load} orders, with room for {least}"

    def judge_admission(self, key, command, before):
        """Once it has been obeyed."""
        is_new = command["op"] == "new"
        asked = peaks(command["qty"], command.get("peak")) if is_new else command.get("qty", 0)
        self._recently_asked[-1] += asked
        growth = self.loads()[key] - before[key]
        most = max(0, room(self._machine, "open_orders", key, before))
        assert growth <= most, f"{key} got {growth} more orders, with room for {most}"


class SymbolRoom:
    def __init__(self, machine):
        self._machine = machine
        self._known = {None}
        self._brought = Counter()

    def judge_refusal(self, key, command):
        assert command.get("symbol") not in self._known
        is_among_last = self._brought.total() >= self._machine.settings.max_symbols * 0.9 - 1
        assert self._room(key) < 1 or (is_among_last and command["op"] != "new"), command

    def judge_admission(self, key, command):
        if command.get("symbol") not in self._known:
            assert self._room(key) > 0, f"{key} had no room for the symbol of {command}"
            self._known.add(command["symbol"])
            self._brought[key] += 1

    def _room(self, key):
        return room(self._machine, "symbols", key, self._brought)
