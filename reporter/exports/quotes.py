"""`--export-quotes`: a row each time a symbol's best bid or ask changes, in price or size."""

from typing import final

from shardmarket.core.events import QUOTE, Event
from shardmarket.core.int_table import MISSING, IntTable
from shardmarket.reporter.exports.export import Export, leading_columns, level_columns
from shardmarket.reporter.listener import Context


@final
class Quotes(Export):
    def __init__(self, context: Context, path: str) -> None:
        rules = context.options.format
        columns = [
            *leading_columns(rules),
            *level_columns(rules, "bid", "bid_qty"),
            *level_columns(rules, "ask", "ask_qty"),
        ]
        super().__init__(context, QUOTE, path, columns)
        self._quoted = IntTable()

    def on_event(self, event: Event) -> None:
        if self._quoted.get(event.symbol) == MISSING:
            if not event.bid_qty and not event.ask_qty:
                return  # a first order that didn't rest
            self._quoted.add(event.symbol, 1)
        self.begin_row(event)
        self.level(event.bid, event.bid_qty)
        self.level(event.ask, event.ask_qty)
        self.rows.end_row()
