"""`--export-bars`: a row for each interval in which a symbol traded."""

from typing import final

from mypy_extensions import i64

from shardmarket.config.limits import MAX_TIME
from shardmarket.core.events import TRADE, Event
from shardmarket.reporter.exports.column import Column
from shardmarket.reporter.exports.table import Table
from shardmarket.reporter.listener import Context
from shardmarket.reporter.statistics.bar import VWAP_DECIMALS, Bar


@final
class Bars(Table):
    def __init__(self, context: Context) -> None:
        rules = context.options.format
        columns = [
            Column("time", rules.time_decimals),
            Column("symbol", is_text=True),
            *[Column(name, rules.price_decimals) for name in ("open", "high", "low", "close")],
            Column("volume"),
            Column("vwap", VWAP_DECIMALS),
            Column("trades"),
        ]
        super().__init__(context, TRADE, context.options.reports.export_bars, columns)
        self._interval: i64 = min(
            context.options.reports.bar_interval * 10**rules.time_decimals, MAX_TIME + 1
        )
        self._start: i64 = 0
        self._open: dict[int, Bar] = {}

    def on_event(self, event: Event) -> None:
        # A stated time that steps back counts toward the bar under way: written bars are final.
        if event.time - self._start >= self._interval:
            self.on_close()
            self._start = event.time - event.time % self._interval
        bar = self._open.get(event.symbol)
        if bar is None:
            bar = self._open[event.symbol] = Bar()
        bar.add(event.price, event.qty)

    def on_close(self) -> None:
        for symbol in sorted(self._open, key=self.context.symbols.__getitem__):
            bar = self._open[symbol]
            self.time(b"", self._start)
            self.symbol(symbol)
            for price in (bar.open, bar.high, bar.low, bar.close):
                self.price(price)
            vwap = str(bar.vwap(self.context.price_decimals)).rjust(VWAP_DECIMALS + 1, "0")
            vwap = f"{vwap[:-VWAP_DECIMALS]}.{vwap[-VWAP_DECIMALS:]}"
            self.out.end_line(f",{bar.shares},{vwap},{bar.trades}\n".encode())
        self._open = {}
