"""What outlives a client's connections: its sequence numbers, messages, ClOrdIDs and orders."""

from typing import Any, Final, final

from librt.strings import BytesWriter, write_i64_le
from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.fix.codec.dictionary import VERSIONS
from shardmarket.fix.codec.packing import Unpacker
from shardmarket.fix.state.books import BookNames
from shardmarket.fix.state.cl_ord_ids import ClOrdIds
from shardmarket.fix.state.order import FORGOTTEN, FixOrder, FixOrders, slot_of
from shardmarket.fix.state.outbox import Outbox
from shardmarket.fix.state.sent import SentMessages

_LOW: Final[i64] = 0xFFFFFFFF
_AHEAD: Final[i64] = 64


@final
class Trader:
    def __init__(self, number: i64, name: bytes, comp_id: bytes) -> None:
        self.number: Final = number
        self.name: Final = name
        # As of the last message taken
        self.client: i64 = 0  # the gateway's number for the name, once we know it
        self.has_session = False
        self.has_logged_out = False  # its last session ended so, with no message missing
        self.expected: i64 = 1
        self.begin_string = b""
        self.logons_due: i64 = 0  # taken, and not yet answered
        # Each sequence reset and each roll begins a period, by which ClOrdIDs are dated.
        self.period_of_reset: i64 = 0
        self.period_of_roll: i64 = 0
        # As of the last entry answered
        self.sent: Final = SentMessages(comp_id, name)
        self.journaled_expected: i64 = 1
        self.is_logged_on = False
        self.outbox: Outbox | None = None
        self.max_finished_ids: i64 = 0
        # ClOrdIDs' rows, oldest first from `oldest`. An order's last has its slot above it.
        self.finished = vec[i64]()
        self.oldest: i64 = 0

    def period(self) -> i64:
        return max(self.period_of_reset, self.period_of_roll)

    def note_reset(self) -> None:
        self.period_of_reset = self.period() + 1

    def note_roll(self) -> None:
        self.period_of_roll = self.period() + 1

    def post(self) -> None:
        """Let out the messages written since the last call."""
        messages = self.sent.close_run()
        if messages and self.outbox is not None:
            self.outbox.add(messages)

    def post_unkept(self) -> None:
        messages = self.sent.take_unkept()
        if messages and self.outbox is not None:
            self.outbox.add(messages)

    def may_have_forgotten(self) -> bool:
        return 0 < self.max_finished_ids <= len(self.finished) - self.oldest

    def retire(self, row: i64) -> None:
        """It is no open order's current ClOrdID, so in time it is forgotten."""
        self.finished = append(self.finished, row)

    def retire_if_finished(self, order: FixOrder) -> None:
        if not order.is_open():
            self.retire(slot_of(order.id) << 32 | order.cl_ord_id)

    def log_off(self) -> None:
        if self.outbox is not None:
            self.outbox.close()
        self.outbox = None
        self.is_logged_on = False


@final
class Traders:
    def __init__(self, comp_id: bytes) -> None:
        self.in_order: Final[list[Trader]] = []
        self.by_name: Final[dict[bytes, Trader]] = {}
        self.cl_ord_ids: Final = ClOrdIds()
        self.orders: Final = FixOrders()
        self.books: Final = BookNames()
        self._comp_id = comp_id

    def named(self, name: bytes) -> Trader:
        if name not in self.by_name:
            self.in_order.append(Trader(len(self.in_order), name, self._comp_id))
            self.by_name[name] = self.in_order[-1]
        return self.by_name[name]

    def forget_all_but(self, trader: Trader, kept: i64) -> None:
        """Of its finished ClOrdIDs. An order goes with its last."""
        finished = trader.finished
        until = len(finished) - kept
        while trader.oldest < until:
            end = min(trader.oldest + _AHEAD, until)
            self.cl_ord_ids.warm_rows(finished, trader.oldest, end)
            for at in range(trader.oldest, end):
                if finished[at] >> 32:
                    self.orders.forget(finished[at] >> 32)
            for at in range(trader.oldest, end):
                self.cl_ord_ids.remove(finished[at] & _LOW)
            trader.oldest = end
        if trader.oldest > kept:
            trader.finished = finished[trader.oldest :]
            trader.oldest = 0

    def save(self) -> dict[str, Any]:
        orders = BytesWriter()
        for order in self.orders.slots[1:]:
            write_i64_le(orders, order.id)
            write_i64_le(orders, order.status and order.trader << 8 | order.status)
            if order.status != FORGOTTEN:
                order.pack_terms(orders)
                order.pack_progress(orders)
                self.cl_ord_ids.pack(order.cl_ord_id, orders)
        return {
            "books": self.books.save(),
            "orders": orders.getvalue(),
            "traders": [self._saved(trader) for trader in self.in_order],
        }

    def restore(self, saved: Any, version: int) -> None:
        if version > 2:
            self.books.restore(saved["books"])
        packed = Unpacker(saved["orders"])
        while packed.has_more():
            id, codes = packed.number(), packed.number()
            order = self.orders.open(id, codes >> 8)
            order.status = codes & 255
            if order.status != FORGOTTEN:
                order.unpack_terms(packed)
                order.unpack_progress(packed)
                order.cl_ord_id = self.cl_ord_ids.unpack(order.trader, packed, version)
        for name, session, sent, finished in saved["traders"]:
            trader = self.named(name)
            trader.sent.version = VERSIONS[session[0]]
            trader.journaled_expected, trader.is_logged_on, trader.max_finished_ids = session[1:4]
            trader.period_of_reset, trader.period_of_roll = session[4:] if version > 2 else (0, 0)
            trader.sent.restore(sent)
            self._restore_finished(trader, Unpacker(finished), version)

    def _saved(self, trader: Trader) -> list[Any]:
        finished = BytesWriter()
        for entry in trader.finished[trader.oldest :]:
            write_i64_le(finished, entry >> 32)
            if not entry >> 32:
                self.cl_ord_ids.pack(entry, finished)
        version = trader.sent.version.begin_string
        session = [version, trader.journaled_expected, trader.is_logged_on, trader.max_finished_ids]
        session += [trader.period_of_reset, trader.period_of_roll]
        return [trader.name, session, trader.sent.save(), finished.getvalue()]

    def _restore_finished(self, trader: Trader, packed: Unpacker, version: int) -> None:
        while packed.has_more():
            if slot := packed.number():
                trader.retire_if_finished(self.orders.slots[slot])
            else:
                trader.retire(self.cl_ord_ids.unpack(trader.number, packed, version))
