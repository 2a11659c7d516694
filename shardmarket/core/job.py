"""A job: the format, the settings and the outputs asked for. Every stage is built from one."""

from typing import NamedTuple

from shardmarket.config.settings import Settings
from shardmarket.core import events
from shardmarket.core.formats import API_EVENTS, Format
from shardmarket.core.messages import ALL_DEPTH, LISTING


class Job(NamedTuple):
    format: Format
    settings: Settings = Settings()
    source: str = "<stdin>"  # the input's name, for messages
    skip_errors: bool = False
    live: bool = False  # the commands come from sessions, now or in a journal
    for_api: str = ""  # "events" or "totals" go to the Python API, in place of the format's output
    # Statistics
    verbose: bool = False
    median: bool = False
    midpoint: bool = False
    transfers: bool = False
    ttt: tuple[bytes, ...] = ()
    totals: bool = False
    # Files
    export_trades: str = ""
    export_quotes: str = ""
    export_bars: str = ""
    bar_interval: int = 60
    html: str = ""
    # Options of single formats
    csv: bool = False
    book: bool = False
    times: str = ""
    symbols: tuple[bytes, ...] = ()
    all_symbols: bool = False
    binary: bool = False
    sample_every: int = 1
    out_dir: str = ""
    levels: int = 1

    def wanted_events(self) -> int:
        """The kinds of event that the outputs need. Shards send no others."""
        wanted = {"": self.format.writes, "events": API_EVENTS, "totals": 0}[self.for_api]
        trade_readers = self.verbose, self.median, self.transfers, self.export_trades
        if any(trade_readers) or self.export_bars or self.html or self.live:
            wanted |= events.TRADE
        if self.midpoint or self.export_quotes or self.html:
            wanted |= events.QUOTE
        if self.ttt or self.html:
            wanted |= events.EXTREME
        if self.book:
            wanted |= events.LISTED
        return wanted

    def shows_order_details(self) -> bool:
        """Whether an output can tell one resting order from another."""
        return bool(
            self.format.has_ids or self.live or self.export_trades or self.for_api == "events"
        )

    def closing_asks(self) -> int:
        """What the last batch asks of the shards."""
        lists = self.book or (self.format.lists_at_close and not self.for_api)
        return (LISTING if lists else 0) | (ALL_DEPTH if self.html else 0)

    def needs_every_tick(self) -> bool:
        """Whether an output shows when the clock moved, or when an order expired."""
        shows_expiry = self.wanted_events() & (events.EXPIRED | events.QUOTE)
        return self.format.has_clock and bool(shows_expiry or self.median or self.live)

    def parses_in_parallel(self) -> bool:
        """Whether a block can be read, and its names counted, without the blocks before it."""
        needs_order = self.binary or self.times or self.skip_errors or self.live
        return self.format.parses_in_parallel and not needs_order

    def prints_as_it_goes(self) -> bool:
        writes_lines = self.format.writes and not self.format.lists_at_close
        return bool(writes_lines or self.verbose or self.median or self.midpoint)

    def stops_at_errors(self) -> bool:
        return not (self.skip_errors or self.live or self.format.answers_errors)
