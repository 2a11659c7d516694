"""The whole of FIX in a server: its sessions' input in, and journal notes out; answers in, and
messages out."""

from collections import deque
from collections.abc import Callable
from typing import Any, Final, final

from librt.strings import BytesWriter

from shardmarket.config.settings import Settings
from shardmarket.core.format import Format
from shardmarket.fix import notes
from shardmarket.fix.back_office import BackOffice
from shardmarket.fix.blotter import Blotter, Gateway
from shardmarket.fix.logon import Doorkeeper
from shardmarket.fix.notes import Note, pack_notes, unpack_notes
from shardmarket.fix.order_entry import OrderEntry
from shardmarket.fix.reports import Reports
from shardmarket.fix.session import Session
from shardmarket.fix.trader import Traders, unpack_orders


@final
class Venue:
    def __init__(
        self, settings: Settings, rules: Format, gateway: Gateway, notify: Callable[[str], None]
    ) -> None:
        reader = gateway.reader
        self._settings = settings
        self._traders: Final = Traders(settings.fix.comp_id.encode())
        self._doorkeeper: Final = Doorkeeper(settings, self._traders)
        self._blotter: Final = Blotter(gateway, notify)
        self._orders: Final = OrderEntry(settings, rules, self._blotter)
        self._reports: Final = Reports(rules.price_decimals, rules.qty_decimals)
        self._back_office: Final = BackOffice(
            self._traders, self._reports, reader.symbols.in_order, reader.clients.in_order
        )
        self._unanswered: Final[deque[tuple[int, list[Note]]]] = deque()  # time and notes

    def set_time(self, unix: float, monotonic: float) -> None:
        self._blotter.unix_ms = int(unix * 1000)
        self._blotter.monotonic = monotonic

    def start(self) -> None:
        """Recovery is over. Whoever was logged on has lost the connection."""
        self._orders.follow(self._back_office.last_id)
        for trader in self._traders.by_name.values():
            trader.expected = trader.journaled_expected
            if trader.sent.next_seq > 1:
                trader.begin_string = trader.sent.version.begin_string
            if trader.is_logged_on:
                self._orders.on_disconnect(trader)
                self._blotter.note(notes.LOG_OFF, trader)
        self._blotter.sign()

    def open_session(self) -> Session:
        limit = self._settings.max_line_bytes
        return Session(self._doorkeeper, self._blotter, self._orders, limit)

    def has_news(self) -> bool:
        return bool(self._blotter.notes)

    def seal(self) -> bytes:
        """Even with no notes an entry needs its time, for the reports that its events cause."""
        if not self._traders.by_name:
            return b""
        now, taken = self._blotter.unix_ms, self._blotter.notes
        self._blotter.notes = []
        self._unanswered.append((now, taken))
        return pack_notes(now, taken)

    def deliver(self, sealed: bytes, events: bytes) -> None:
        """Take the answer to a synced entry: the next that was sealed, or one from the journal."""
        if self._unanswered and sealed:
            now, taken = self._unanswered.popleft()
        elif sealed:
            now, taken = unpack_notes(sealed, self._traders)
        else:
            return
        self._back_office.settle(now, taken, events)

    def close_day(self, expiries: bytes) -> None:
        """Report the day orders that a roll leaves behind."""
        self._back_office.settle(self._blotter.unix_ms, [], expiries)

    def save(self) -> dict[str, Any]:
        """The state as of the last entry answered."""
        open_orders = BytesWriter()
        for order in self._back_office.open_orders.values():
            order.pack(open_orders)
        return {
            "ids": [self._back_office.last_id, self._reports.next_exec_id],
            "open_orders": open_orders.getvalue(),
            "traders": [[name, trader.save()] for name, trader in self._traders.by_name.items()],
        }

    def restore(self, saved: Any) -> None:
        self._back_office.last_id, self._reports.next_exec_id = saved["ids"]
        open_orders = self._back_office.open_orders
        for order in unpack_orders(saved["open_orders"]):
            open_orders[order.id] = order
            self._traders.named(order.client).named[order.cl_ord_id] = order
        for name, trader in saved["traders"]:
            self._traders.named(name).restore(trader, open_orders)
