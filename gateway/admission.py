"""What a server checks before a command counts: who sent it, and what time it is."""

from typing import final

from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.config.limits import MAX_TIME
from shardmarket.core.commands import ANONYMOUS, NO_TIME, Command
from shardmarket.core.format import Format
from shardmarket.errors import BadRecord, quoted
from shardmarket.gateway.readers.reader import OrderedCheck
from shardmarket.gateway.router import time_goes_back


@final
class Sender:
    """A session, as admission knows it. Number 0 is the gateway's own clock."""

    def __init__(self, number: int, key_name: bytes) -> None:
        self.number = number
        self.key_name = key_name
        self.client: i64 = ANONYMOUS  # the number of `key_name`
        self.time: i64 = NO_TIME


@final
class Admission(OrderedCheck):
    def __init__(self, rules: Format, max_time_step: int, then: OrderedCheck | None) -> None:
        self.time: i64 = NO_TIME  # the market's; NO_TIME until a record states one
        self._then = then
        self._has_clock = rules.has_clock
        self._gives_durations = rules.gives_durations
        self._max_step: i64 = max_time_step
        self._spans: list[tuple[int, Sender]] = []
        self._sender = Sender(0, b"")
        self._span_end: i64 = 0
        self._now: i64 = NO_TIME
        self._claimants = vec[i64]()  # for each client, the session that last spoke as it
        self.claims: dict[int, int] = {}  # those that changed in this batch

    def begin_batch(self, spans: list[tuple[int, Sender]], now: i64) -> None:
        """Each span is a sender and the index past its records. `now` overrides their times."""
        self._spans = spans[::-1]
        self._span_end = 0
        self._now = now
        self.claims = {}

    def admit(self, command: Command) -> None:
        while command.index >= self._span_end:
            self._span_end, self._sender = self._spans.pop()
        sender = self._sender
        if sender.client != ANONYMOUS:
            if command.client != ANONYMOUS and command.client != sender.client:
                raise BadRecord(f"this key trades as {quoted(sender.key_name)} and no other client")
            command.client = sender.client
        if self._has_clock:
            self._set_time(command, sender)
        if self._then is not None:
            self._then.admit(command)
        if command.client != ANONYMOUS:
            self._claim(command.client, sender.number)

    def _claim(self, client: i64, session: i64) -> None:
        while len(self._claimants) <= client:
            self._claimants = append(self._claimants, 0)
        if self._claimants[client] != session:
            self._claimants[client] = session
            self.claims[client] = session

    def _set_time(self, command: Command, sender: Sender) -> None:
        """A client answers only for its own clock. One behind the market's is taken as now."""
        stated = command.time
        if self._now != NO_TIME:
            self.time = max(self.time, self._now)
        elif stated == NO_TIME:
            return
        elif stated < sender.time:
            raise time_goes_back(sender.time, stated, 0)
        elif self.time != NO_TIME and stated - self.time > self._max_step:
            raise BadRecord(
                f"time {stated} is more than {self._max_step:,} ahead of the market's, "
                f"{self.time} (max_time_step)"
            )
        else:
            sender.time = stated
            self.time = max(self.time, stated)
        command.time = self.time
        on_another_clock = self._now == NO_TIME and self.time - stated > self._max_step
        if command.expires != NO_TIME and (self._gives_durations or on_another_clock):
            command.expires = max(0, min(command.expires - stated, MAX_TIME) + self.time)
