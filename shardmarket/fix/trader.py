"""What outlives a client's connections: its sequence numbers, messages and ClOrdIDs."""

from collections import deque
from typing import Any, Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from shardmarket.fix.dictionary import VERSIONS
from shardmarket.fix.order import NO_ORDER, Order, unpack_order
from shardmarket.fix.outbox import Outbox
from shardmarket.fix.packing import Unpacker
from shardmarket.fix.sent import Sent


@final
class Trader:
    def __init__(self, name: bytes, comp_id: bytes) -> None:
        self.name: Final = name
        self.named: Final[dict[bytes, Order]] = {}  # by every ClOrdID in use or remembered
        self._finished_ids: Final[deque[bytes]] = deque()
        # As of the last message taken
        self.has_session = False
        self.expected: i64 = 1
        self.begin_string = b""
        # As of the last entry answered
        self.sent: Final = Sent(comp_id, name)
        self.max_finished_ids: i64 = 0
        self.journaled_expected: i64 = 1
        self.is_logged_on = False
        self.outbox: Outbox | None = None

    def post(self) -> None:
        """Let out the messages written since the last call."""
        messages = self.sent.close_run()
        if messages and self.outbox is not None:
            self.outbox.add(messages)

    def retire(self, cl_ord_id: bytes) -> None:
        """It is no open order's current ClOrdID, so in time it is forgotten."""
        self._finished_ids.append(cl_ord_id)
        while len(self._finished_ids) > self.max_finished_ids:
            del self.named[self._finished_ids.popleft()]

    def reset(self) -> None:
        self.sent.reset()
        while self._finished_ids:
            del self.named[self._finished_ids.pop()]

    def save(self) -> list[Any]:
        """Its open orders are saved apart."""
        orders = [self.named[name] for name in self._finished_ids]
        packed = BytesWriter()
        for order in {order.id: order for order in orders}.values():
            if not order.is_open():
                order.pack(packed)
        session = [self.sent.version.begin_string, self.journaled_expected, self.is_logged_on]
        finished = [list(self._finished_ids), [order.id for order in orders], packed.getvalue()]
        return [session, self.sent.save(), self.max_finished_ids, finished]

    def restore(self, saved: Any, open_orders: dict[int, Order]) -> None:
        session, sent, self.max_finished_ids, finished = saved
        begin_string, self.journaled_expected, self.is_logged_on = session
        self.sent.version = VERSIONS[begin_string]
        self.sent.restore(sent)
        names, ids, packed = finished
        orders = {order.id: order for order in unpack_orders(packed)}
        for name, id in zip(names, ids, strict=True):
            self.named[name] = orders.get(id) or open_orders.get(id, NO_ORDER)
            self.retire(name)


def unpack_orders(data: bytes) -> list[Order]:
    packed, orders = Unpacker(data), []
    while packed.has_more():
        orders.append(unpack_order(packed))
    return orders


@final
class Traders:
    def __init__(self, comp_id: bytes) -> None:
        self.by_name: Final[dict[bytes, Trader]] = {}
        self._comp_id = comp_id

    def named(self, name: bytes) -> Trader:
        trader = self.by_name.get(name)
        if trader is None:
            trader = self.by_name[name] = Trader(name, self._comp_id)
        return trader
