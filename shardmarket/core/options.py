"""What each stage is told. `pipeline/job.py` works these out from what the user asked for."""

from typing import NamedTuple

from shardmarket.config.settings import Fees, Settings
from shardmarket.core.format import Format
from shardmarket.core.spans import SECOND, Span


class ReportOptions(NamedTuple):
    """The statistics and files that were asked for, by the names of their flags."""

    verbose: bool = False
    median: bool = False
    midpoint: bool = False
    transfers: bool = False
    ttt: tuple[bytes, ...] = ()
    totals: bool = False
    html: str = ""
    export_trades: str = ""
    export_quotes: str = ""
    export_bars: str = ""
    export_depth: str = ""
    export_events: str = ""  # these two have no flag; `match` asks for them
    export_book: str = ""
    own_output: bool = False  # the format's, though the API takes the results
    export_floats: bool = False
    bar_interval: Span = Span(60 * SECOND)
    depth_every: Span | None = None
    levels: int = 1


class InputLimits(NamedTuple):
    max_line_bytes: int
    max_name_bytes: int
    max_symbols: int
    max_clients: int

    @classmethod
    def of(cls, settings: Settings) -> "InputLimits":
        return cls(*(getattr(settings, name) for name in cls._fields))


class GatewayOptions(NamedTuple):
    format: Format
    limits: InputLimits = InputLimits.of(Settings())
    stops_at_errors: bool = True
    sends_every_tick: bool = False  # an output shows when the clock moved, or an order expired
    closing_asks: int = 0  # what the last batch asks of the shards
    live: bool = False  # the records come from a server's clients


class ShardOptions(NamedTuple):
    format: Format
    wanted_events: int  # the kinds that some output needs; no others are sent
    keeps_details: bool = True  # an output can tell one resting order from another
    keeps_owners: bool = False  # the session that placed each order
    quotes_shares: bool = False  # a change of size alone is a new quote
    depth_levels: int = 10  # a side, when a batch asks for depth
    top_levels: int = 1  # a side, in a DEPTH event
    counts_loads: bool = False  # each client's open orders


class ReporterOptions(NamedTuple):
    format: Format
    source: str  # the input's name, for messages
    reports: ReportOptions
    fees: Fees
    stops_at_errors: bool
    live: bool  # the commands come from sessions, now or in a journal
    for_api: str  # "events" or "totals" go to the Python API, in place of the format's output
