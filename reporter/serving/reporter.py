"""The reporter stage of a server. It prints nothing: all goes back through the gateway, which
holds it until the journal is synced."""

from collections.abc import Callable
from typing import Any

from shardmarket.core.messages import EVERY_LOAD, ROLL, SAVE, Answer, Header, Reply
from shardmarket.core.options import ReporterOptions
from shardmarket.reporter.assembly import open_writer
from shardmarket.reporter.listener import Context
from shardmarket.reporter.reporter import Reporter
from shardmarket.reporter.serving.accounts import ClientAccounts
from shardmarket.reporter.serving.delivery import Delivery
from shardmarket.reporter.serving.market_data import MarketData
from shardmarket.reporter.statistics.totals import DayTotals
from shardmarket.reporter.statistics.transfers import Transfers


class _Report(bytearray):
    """Catches the end-of-day report."""

    write = bytearray.extend

    def warn(self, message: str) -> None:
        self.extend(f"{message}\n".encode())

    def create(self, path: str) -> Callable[[bytes], None]:
        raise AssertionError("a server's job names no files")


class LiveReporter:
    def __init__(self, options: ReporterOptions) -> None:
        self._report = _Report()
        context = Context(options, self._report)
        self._delivery = Delivery(context, open_writer(context, options.format.name))
        self._market_data = MarketData(context)
        self._totals = DayTotals(context)
        self._transfers = Transfers(context)
        self._accounts = ClientAccounts(context, self._transfers.accounts, self._delivery)
        self._loads: dict[int, int] = {}  # open orders, by client
        listeners = [self._delivery, self._market_data, self._totals, self._transfers]
        self._reporter = Reporter(context, [*listeners, self._accounts])

    def process(self, header: Header, replies: list[Reply]) -> Answer:
        self._reporter.process(header, replies)
        if header.saved:
            self._restore(header.saved)
        if header.asks & ROLL:
            self._accounts.begin_next_day()
        fill_records = self._accounts.take_trades()
        describe = self._market_data.describe
        expiries = [reply.next_expiry for reply in replies if reply.next_expiry >= 0]
        return Answer(
            self._delivery.take_outputs(),
            [news for reply in replies for depth in reply.depths for news in describe(depth)],
            min(expiries, default=-1),
            self._totals.tally.trades,
            self._save(replies) if header.asks & SAVE else {},
            bytes(self._report),
            sum(reply.open_orders for reply in replies),
            self._delivery.take_fix_events(),
            fill_records,
            self._accounts.asked,
            self._accounts.fills_after(*header.fills_of) if header.fills_of else None,
            self._count_loads(replies, bool(header.asks & EVERY_LOAD)),
        )

    def _count_loads(self, replies: list[Reply], tells_all: bool) -> list[tuple[int, int]]:
        changed = {}
        for reply in replies:
            for client, change in reply.load_changes:
                changed[client] = self._loads[client] = self._loads.get(client, 0) + change
        return (
            [item for item in self._loads.items() if item[1]] if tells_all else [*changed.items()]
        )

    def _save(self, replies: list[Reply]) -> dict[str, Any]:
        return {
            "books": [book for reply in replies for book in reply.books],
            "reporter": {
                "events": self._delivery.events,
                "market_data": self._market_data.save(),
                "totals": self._totals.tally.save(),
                "accounts": self._transfers.accounts.save(),
                "cash_and_fills": self._accounts.save(),
            },
        }

    def _restore(self, saved: dict[str, Any]) -> None:
        self._accounts.restore(saved["cash_and_fills"])
        self._delivery.events = saved.get("events", 0)
        if "totals" not in saved:  # a roll carries over nothing else
            return
        self._market_data.restore(saved["market_data"])
        self._totals.tally.restore(list(saved["totals"]))
        self._transfers.accounts.restore(list(saved["accounts"]))
