"""Events that wait for a client's name, because no session of that name is connected."""

import json
from collections import OrderedDict
from collections.abc import Sequence
from typing import Any

from shardmarket.core.format import Format
from shardmarket.core.labels import LabelledEvent

EVENT_COST = 256  # the bytes that keeping one takes, besides its text
NOTICE = 0  # the number of the event that tells of lost ones
_SHARES = 4  # one name may fill one of these


def loss_notice(rules: Format, clients: Sequence[bytes], client: int, seq: int) -> LabelledEvent:
    name = clients[client].decode(errors="replace")
    words = f"events for {name} were discarded while it was away"
    fields = {"seq": seq, "type": "missed", "symbol": "", "client": name}
    fields["message"] = f"{words}; ask for its fills and its orders"
    line = json.dumps(fields, separators=(",", ":")) if rules.is_native else f"missed: {words}"
    return LabelledEvent(NOTICE, f"{line}\n".encode(), client, 0, 0, 0)


class _Queue:
    def __init__(self) -> None:
        self.events: OrderedDict[int, LabelledEvent] = OrderedDict()
        self.size = 0


class WaitingEvents:
    """Past the limit the oldest events go, of the name that has had no news for longest."""

    def __init__(self) -> None:
        self.limit = 0
        self.size = 0
        self.discarded = 0
        self.untold: set[int] = set()  # the clients that have lost events, and not heard so
        self._queues: OrderedDict[int, _Queue] = OrderedDict()

    def __contains__(self, client: int) -> bool:
        return client in self._queues or client in self.untold

    def add(self, event: LabelledEvent) -> None:
        if event.number == NOTICE:
            self.untold.add(event.client)
            return
        queue = self._queues.get(event.client) or self._queues.setdefault(event.client, _Queue())
        self._queues.move_to_end(event.client)
        if event.number not in queue.events:
            queue.events[event.number] = event
            queue.size += len(event.text) + EVENT_COST
            self.size += len(event.text) + EVENT_COST
        while queue.size > self.limit // _SHARES:
            self._discard_oldest(event.client)
        while self.size > self.limit:
            self._discard_oldest(next(iter(self._queues)))

    def take(self, client: int) -> list[LabelledEvent]:
        queue = self._queues.pop(client, None) or _Queue()
        self.size -= queue.size
        return list(queue.events.values())

    def events(self) -> list[LabelledEvent]:
        return [event for queue in self._queues.values() for event in queue.events.values()]

    def save(self) -> list[Any]:
        return [self.limit, self.events(), sorted(self.untold), self.discarded]

    def restore(self, saved: list[Any]) -> None:
        self.limit = 1 << 62  # what was kept stays, even if the limit has been lowered since
        for event in saved[1]:
            self.add(LabelledEvent(*event))
        self.limit = saved[0]
        untold, self.discarded = saved[2:] or [[], 0]
        self.untold = set(untold)

    def _discard_oldest(self, client: int) -> None:
        queue = self._queues[client]
        size = len(queue.events.popitem(last=False)[1].text) + EVENT_COST
        queue.size -= size
        self.size -= size
        self.discarded += 1
        self.untold.add(client)
        if not queue.events:
            del self._queues[client]
