"""Watches the limits and caps that leave no trace in the journal."""

from bisect import bisect_left
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from shardmarket.gateway.shares import FOR_OPERATORS
from simulator.clients import OPERATORS
from simulator.room import cap

_FEW_LINES_BYTES = 300
_LATE_ANSWERS = 5  # that may add to a key's output once it is known to have too much


class _Moment(NamedTuple):
    server: object
    time: float
    commands: int


class LimitWatch:
    def __init__(self, machine):
        self._machine = machine
        self._moments = []

    def look(self, time):
        """After a turn that began at this time."""
        machine, server = self._machine, self._machine.server
        if not server:
            return
        sessions = [s for s in server.gateway.sessions.by_number.values() if s.token]
        self._judge_count("connections", [link.key_name for link in server.acceptor.connections])
        self._judge_count("sessions", [session.sender.key_name for session in sessions])
        kept = Counter()
        for session in sessions:
            kept[session.sender.key_name.decode()] += session.stream.kept_bytes
        slack = _LATE_ANSWERS * machine.largest_answer
        assert kept.total() <= machine.settings.max_kept_bytes + slack, kept
        assert all(size <= cap(machine, "kept_bytes", key) + slack for key, size in kept.items())
        if not server.gateway.rates.is_lifted:
            self._moments.append(_Moment(server, time, server.state.admitted.records))

    def used_up_by(self, key):
        server, key = self._machine.server, key.encode()
        admission, acceptor = server.gateway.admission, server.acceptor
        backlogs = [c.backlog.size for c in acceptor.connections.values() if c.link.key_name == key]
        has_backlog = max(backlogs, default=0) > _FEW_LINES_BYTES
        is_used_up = {
            "orders": admission.order_shares.counted.room(key) < 1,
            "symbols": admission.symbol_shares.room(key) < 1,
            "connections": acceptor.connection_shares.room(key) < 1,
            "sessions": server.gateway.sessions.shares.room(key) < 1,
            "kept output": key in acceptor.kept_output.held,
            "its rate": has_backlog and not server.gateway.rates.allowance(key),
            "its turns": has_backlog and key not in acceptor.kept_output.held,
        }
        return [what for what, is_so in is_used_up.items() if is_so]

    def judge_rate(self, key, seqs):
        """Of the commands that a key sent. It may save up a second's worth."""
        rate = allowance = cap(self._machine, "commands_per_second", key)
        for before, after in pairwise(self._moments):
            if before.server is after.server:
                allowance = min(rate, allowance + (after.time - before.time) * rate)
                allowance -= bisect_left(seqs, after.commands) - bisect_left(seqs, before.commands)
                assert allowance > -1, f"{key} has passed its rate"
            else:
                allowance = rate
        self._moments = []

    def _judge_count(self, what, holders):
        machine, used = self._machine, Counter(holder.decode() for holder in holders)
        extra = sum(min(used[key], FOR_OPERATORS) for key in OPERATORS)
        assert used.total() - extra <= getattr(machine.settings, f"max_{what}"), (what, used)
        assert all(count <= cap(machine, what, key) for key, count in used.items()), (what, used)
