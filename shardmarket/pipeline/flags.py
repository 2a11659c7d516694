"""The options of a run, which `shardmarket run` and the Python API both take."""

import codecs

from shardmarket.config.flags import Flag, name_bytes, one_of, whole_number
from shardmarket.config.settings import SETTING_FLAGS
from shardmarket.core.formats import FORMATS
from shardmarket.core.spans import read_span


def _encoding(name: str) -> str:
    try:
        "".encode(name)  # refuses codecs that are not for text
        return codecs.lookup(name).name
    except LookupError:
        raise ValueError(f"unknown encoding {name!r}") from None


RAY = Flag("ray", "run the shards on this Ray cluster, or on a `local` one", str, "ADDRESS")
INPUT = (
    Flag("format", f"{', '.join(FORMATS)} (recognised)", one_of(*FORMATS), "NAME"),
    Flag("encoding", "the code page, if not UTF-8, UTF-16 or Windows-1252", _encoding, "NAME"),
    Flag("on_error", "what a bad record does (stop)", one_of("stop", "skip"), "{stop,skip}"),
    RAY,
)
STATISTICS = (
    Flag("verbose", "each trade, in words", short="-v"),
    Flag("median", "median trade prices, when time moves", short="-m"),
    Flag("midpoint", "midpoints, when time moves", short="-p"),
    Flag("transfers", "each client's net transfer", short="-t"),
    Flag("ttt", "a time traveler's best trade (may repeat)", name_bytes, "SYMBOL", "-g", True),
    Flag("totals", "end-of-day totals (always on in day)"),
    Flag("stats", "speed, CPU by stage and load by shard, on stderr"),
)
FILES = (
    Flag("html", "the day's report, as one web page", str, "PATH"),
    Flag("export_trades", "a row a trade", str, "PATH"),
    Flag("export_quotes", "a row a change of best bid or ask", str, "PATH"),
    Flag("export_bars", "OHLC, volume and VWAP by interval", str, "PATH"),
    Flag("export_depth", "a row a change of the best --levels", str, "PATH"),
)
SHAPES = (
    Flag("export_floats", "Parquet has floats in place of exact decimals"),
    Flag("bar_interval", "a bar's length: 5min, or in the input's units (60)", read_span, "SPAN"),
    Flag("depth_every", "one row of depth for each such interval", read_span, "SPAN"),
    Flag("levels", "levels a side, in depth and lobster rows (1)", whole_number(1, 100_000), "N"),
)
OWN_OUTPUT = ("csv", "book", "out_dir")  # these ask the API for a format's own output too
SETTINGS = (
    *SETTING_FLAGS,
    Flag("parsers", "parser processes; 0 parses in the gateway", int, "N"),
)


def format_flags() -> dict[Flag, list[str]]:
    """Each flag that a format declares, and the formats that take it."""
    owners: dict[Flag, list[str]] = {}
    for rules in FORMATS.values():
        for flag in rules.flags:
            owners.setdefault(flag, []).append(rules.name)
    return owners


def every_flag() -> list[Flag]:
    return [*INPUT, *STATISTICS, *FILES, *SHAPES, *format_flags(), *SETTINGS]
