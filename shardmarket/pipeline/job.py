"""A job: the format, the settings and the outputs asked for, and what they mean for each stage."""

from typing import NamedTuple

from shardmarket.config.settings import Settings
from shardmarket.core import events
from shardmarket.core.format import Format
from shardmarket.core.messages import ALL_DEPTH, CLOSE, LISTING
from shardmarket.core.options import (
    GatewayOptions,
    InputLimits,
    ReporterOptions,
    ReportOptions,
    ShardOptions,
)


class Job(NamedTuple):
    format: Format
    settings: Settings = Settings()
    source: str = "<stdin>"
    reports: ReportOptions = ReportOptions()
    skip_errors: bool = False
    live: bool = False
    for_api: str = ""
    has_keys: bool = False  # a server's clients prove their names

    def for_gateway(self) -> GatewayOptions:
        rules, reports = self.format, self.reports
        shows_expiry = self._wanted_events() & (events.EXPIRED | events.QUOTE | events.DEPTH)
        lists = reports.export_book or (
            rules.lists_at_close and (reports.own_output or not self.for_api)
        )
        return GatewayOptions(
            rules,
            InputLimits.of(self.settings),
            self._stops_at_errors(),
            rules.has_clock and bool(shows_expiry or reports.median or self.live),
            CLOSE | (LISTING if lists else 0) | (ALL_DEPTH if reports.html else 0),
            self.live,
        )

    def for_shards(self) -> ShardOptions:
        asked = self.reports
        exports_ids = asked.export_trades or asked.export_events or asked.export_book
        shows_ids = exports_ids or self.for_api == "events"
        return ShardOptions(
            self.format,
            self._wanted_events(),
            keeps_details=bool(self.format.has_ids or self.live or shows_ids),
            keeps_owners=self.live,
            quotes_shares=bool(self.reports.export_quotes),
            depth_levels=self.settings.depth_levels,
            top_levels=self.reports.levels,
            counts_loads=self.has_keys,
        )

    def for_reporter(self) -> ReporterOptions:
        return ReporterOptions(
            self.format,
            self.source,
            self.reports,
            self.settings.fees(),
            self._stops_at_errors(),
            self.live,
            self.for_api,
        )

    def parses_in_parallel(self) -> bool:
        """Whether a block can be read, and its names counted, without the blocks before it."""
        return self.format.parses_in_parallel and not (self.skip_errors or self.live)

    def writes_in_parallel(self) -> bool:
        """Whether a batch's output needs nothing of the batches before it but their names."""
        is_plain = self.reports == ReportOptions() and not self.for_api
        return self.format.is_native and is_plain and self._stops_at_errors()

    def prints_as_it_goes(self) -> bool:
        writes_lines = self.format.writes and not (
            self.format.writes_files or self.format.prints_totals
        )
        reports = self.reports
        return bool(writes_lines or reports.verbose or reports.median or reports.midpoint)

    def _wanted_events(self) -> int:
        asked = self.reports
        wanted = {"": self.format.writes, "events": events.NATIVE_EVENTS, "totals": 0}[self.for_api]
        trade_readers = asked.verbose, asked.median, asked.transfers, asked.export_trades
        if any(trade_readers) or asked.export_bars or asked.html or self.live:
            wanted |= events.TRADE
        if asked.midpoint or asked.export_quotes or asked.html:
            wanted |= events.QUOTE
        if asked.ttt or asked.html:
            wanted |= events.EXTREME
        if asked.export_depth:
            wanted |= events.DEPTH
        if asked.export_events:
            wanted |= events.NATIVE_EVENTS
        if asked.export_book:
            wanted |= events.LISTED
        if self.format.counts_rejections:
            wanted |= events.REJECTED
        if asked.own_output:
            wanted |= self.format.writes
        return wanted

    def _stops_at_errors(self) -> bool:
        return not (self.skip_errors or self.live or self.format.answers_errors)
