"""`--export-trades`: a row a trade."""

from typing import final

from shardmarket.core.events import TRADE, Event
from shardmarket.reporter.exports.column import Column
from shardmarket.reporter.exports.table import Table
from shardmarket.reporter.listener import Context


@final
class Trades(Table):
    def __init__(self, context: Context) -> None:
        rules = context.options.format
        columns = [
            Column("seq"),
            Column("time", rules.time_decimals),
            Column("symbol", is_text=True),
            Column("price", rules.price_decimals),
            Column("qty"),
            Column("taker_side", is_text=True),
            Column("maker"),
        ]
        if not rules.is_venue_feed:
            columns.append(Column("taker"))
        if rules.has_clients:
            columns += [Column("buyer", is_text=True), Column("seller", is_text=True)]
        super().__init__(context, TRADE, context.options.reports.export_trades, columns)
        self._has_taker = not rules.is_venue_feed
        self._has_clients = rules.has_clients

    def on_event(self, event: Event) -> None:
        self.out.number(self.context.first_seq + event.index)
        self.time(b",", event.time)
        self.symbol(event.symbol)
        self.price(event.price)
        self.number(event.qty)
        self.out.put(b",sell" if event.side else b",buy")
        self.number(event.other_id)
        if self._has_taker:
            self.number(event.id)
        if self._has_clients:
            self.client(event.buyer)
            self.client(event.seller)
        self.out.end_line(b"\n")
