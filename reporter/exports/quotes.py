"""`--export-quotes`: a row each time a symbol's best bid or ask changes, in price or size."""

from typing import final

from mypy_extensions import i64

from shardmarket.core.events import QUOTE, Event
from shardmarket.core.int_table import MISSING, IntTable
from shardmarket.reporter.exports.column import Column
from shardmarket.reporter.exports.table import Table
from shardmarket.reporter.listener import Context


@final
class Quotes(Table):
    def __init__(self, context: Context) -> None:
        rules = context.options.format
        columns = [
            Column("seq"),
            Column("time", rules.time_decimals),
            Column("symbol", is_text=True),
            Column("bid", rules.price_decimals),
            Column("bid_qty"),
            Column("ask", rules.price_decimals),
            Column("ask_qty"),
        ]
        super().__init__(context, QUOTE, context.options.reports.export_quotes, columns)
        self._quoted = IntTable()

    def on_event(self, event: Event) -> None:
        if self._quoted.get(event.symbol) == MISSING:
            if not event.bid_qty and not event.ask_qty:
                return  # a first order that didn't rest
            self._quoted.add(event.symbol, 1)
        self.out.number(self.context.first_seq + event.index)
        self.time(b",", event.time)
        self.symbol(event.symbol)
        self._side(event.bid, event.bid_qty)
        self._side(event.ask, event.ask_qty)
        self.out.end_line(b"\n")

    def _side(self, price: i64, qty: i64) -> None:
        if qty:
            self.price(price)
            self.number(qty)
        else:
            self.out.put(b",,0")
