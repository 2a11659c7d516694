"""The whole of FIX in a server: its sessions' input in, and journal notes out; answers in, and
messages out."""

from collections.abc import Callable
from typing import Any, final

from shardmarket.config.settings import Settings
from shardmarket.core.format import Format
from shardmarket.fix.codec.parser import Parser
from shardmarket.fix.lookahead import Lookahead
from shardmarket.fix.next_entry import NextEntry, ServerGateway
from shardmarket.fix.orders.order_entry import OrderEntry
from shardmarket.fix.orders.order_tracker import OrderTracker
from shardmarket.fix.orders.reports import Reports
from shardmarket.fix.out_of_turn import OutOfTurn
from shardmarket.fix.queries.market import QueriedMarket
from shardmarket.fix.queries.reads import Books, Reads
from shardmarket.fix.session.logon import LogonChecks
from shardmarket.fix.session.session import FixSession
from shardmarket.fix.state import notes
from shardmarket.fix.state.trader import Traders
from shardmarket.storage import stored


@final
class FixEngine:
    def __init__(
        self,
        settings: Settings,
        rules: Format,
        gateway: ServerGateway,
        reads: Reads,
        notify: Callable[[str], None],
    ) -> None:
        traders = self._traders = Traders(settings.fix.comp_id.encode())
        skipped = settings.fix.skipped_tags
        lookahead = Lookahead(traders.cl_ord_ids, skipped)
        next_entry = self._next_entry = NextEntry(gateway, Parser(skipped), lookahead, notify)
        self._max_message_bytes = settings.max_line_bytes
        self._logon_checks = LogonChecks(settings, traders)
        self._orders = OrderEntry(settings, rules, traders, next_entry)
        self._reports = Reports(rules, traders.cl_ord_ids, gateway.reader.symbols.in_order)
        self._out_of_turn = OutOfTurn(next_entry, settings.max_unread_bytes)
        self._market = QueriedMarket(settings, traders, self._reports, next_entry, reads)
        self._tracker = OrderTracker(traders, self._reports, next_entry.logging_on)

    def set_time(self, unix: float, monotonic: float) -> None:
        self._next_entry.unix_ms = int(unix * 1000)
        self._next_entry.monotonic = monotonic

    def start(self) -> None:
        """Recovery is over. Whoever was logged on has lost the connection."""
        self._tracker.is_replaying = False
        self._traders.orders.find_free_slots()
        for trader in self._traders.in_order:
            trader.expected = trader.journaled_expected
            if trader.sent.next_seq > 1:
                trader.begin_string = trader.sent.version.begin_string
            if trader.is_logged_on:
                self._orders.on_disconnect(trader)
                self._next_entry.note(notes.LOG_OFF, trader)
        self._next_entry.sign()

    def open_session(self) -> FixSession:
        return FixSession(
            self._logon_checks,
            self._next_entry,
            self._orders,
            self._out_of_turn,
            self._market,
            self._max_message_bytes,
        )

    def take_turn(self, session: FixSession, key_name: bytes, size: int, messages: int) -> int:
        """About so many bytes of its input, and at most so many messages. Returns how many."""
        self._next_entry.begin_turn(key_name, messages)
        session.take_input(size)
        return messages - self._next_entry.allowance

    def has_news(self) -> bool:
        return len(self._next_entry.notes) > 0 or (self.is_awake() and self._out_of_turn.has_news())

    def is_awake(self) -> bool:
        """Whether the next seal may write messages out of turn."""
        return len(self._out_of_turn.awake) > 0

    def seal(self) -> bytes:
        """Even with no notes an entry needs its time, for the reports that its events cause."""
        if self.is_awake():
            self._out_of_turn.write()
        return self._next_entry.seal() if self._traders.in_order else b""

    def deliver(self, sealed: bytes, events: bytes) -> None:
        """Take the answer to a synced entry."""
        if sealed:
            self._tracker.settle(sealed, events)

    def wants_market_data(self) -> bool:
        return bool(self._market.followed.by_name)

    def on_market_data(self, books: Books) -> None:
        if self.wants_market_data():
            for name, text in books:
                self._market.followed.take_update(name, text)

    def note_roll(self) -> None:
        for trader in self._traders.in_order:
            trader.note_roll()

    def save(self) -> dict[str, Any]:
        """Only between entries, with every one answered."""
        own = {"version": stored.VERSION, "next_exec_id": self._reports.next_exec_id}
        return own | self._traders.save()

    def restore(self, saved: Any) -> None:
        self._reports.next_exec_id = saved["next_exec_id"]
        self._traders.restore(saved, saved.get("version", 2))
