"""Writes the page: the template, the day's figures as JSON, and the charting library."""

import json
import os
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from shardmarket.core.decimals import to_text
from shardmarket.core.format import Format
from shardmarket.core.messages import Levels
from shardmarket.core.text import Text
from shardmarket.reporter.listener import Context
from shardmarket.reporter.page.clock import time_axis, time_text
from shardmarket.reporter.page.series import Series
from shardmarket.reporter.statistics.bar import Bar, vwap_decimals
from shardmarket.reporter.statistics.time_travel import BestTrade, TimeTravel
from shardmarket.reporter.statistics.totals import Tally
from shardmarket.reporter.statistics.transfers import Transfers

_MOST_CHART_ROWS = 130_000  # keeps the page under 10 MB; the busiest symbols get them


def _plotly_script() -> Path:
    """Found without importing plotly, which would take longer than the run."""
    package = find_spec("plotly")
    assert package and package.origin, "the command line has checked for the extra"
    return Path(package.origin).with_name("package_data") / "plotly.min.js"


def write_page(
    append: Callable[[bytes], None],
    context: Context,
    series: Series,
    tally: Tally,
    transfers: Transfers | None,
    travel: TimeTravel,
) -> None:
    symbols = _symbols(context, series, travel)
    day = _day(context, series, tally) | {
        "clients": [[str(cell) for cell in row] for row in transfers.rows()] if transfers else None,
        "symbols": list(symbols.values()),
    }
    here = Path(__file__).parent
    parts = {
        "style": (here / "page.css").read_bytes(),
        # With no `<` in it, no name can end the script element.
        "day": json.dumps(day, separators=(",", ":")).replace("<", "\\u003c").encode(),
        "series": _series_json(series, list(symbols)),
        "plotly": _plotly_script().read_bytes(),
        "script": (here / "page.js").read_bytes(),
    }
    for at, piece in enumerate((here / "page.html").read_text().split("%%")):
        append(parts[piece] if at % 2 else piece.encode())


def _day(context: Context, series: Series, tally: Tally) -> dict[str, Any]:
    rules = context.options.format
    commission = to_text(tally.commission, rules.money_decimals)
    return {
        "source": os.path.basename(context.options.source.rstrip("/")),
        "format": rules.name,
        "records": str(series.records),
        "commission": None if rules.is_venue_feed else commission,
        "money": to_text(tally.money, rules.money_decimals),
        "trades": str(tally.trades),
        "shares": to_text(tally.shares, rules.qty_decimals),
        "priceScale": 10**rules.price_decimals,
        "qtyScale": 10**rules.qty_decimals,
        **time_axis(context, series.start, 2**series.doublings),
    }


def _symbols(context: Context, series: Series, travel: TimeTravel) -> dict[int, dict[str, Any]]:
    """By number, busiest first. Figures are text, since JavaScript's numbers are not exact."""
    rules = context.options.format
    active = [depth for depth in series.depths if series.of(depth[0]).row_count()]
    active.sort(key=lambda depth: (-series.of(depth[0]).day.money, context.symbols[depth[0]]))
    return {
        symbol: {
            "name": context.symbols[symbol].decode(),
            **_trading(series.of(symbol).day, rules),
            "bids": _levels(bids, rules),
            "asks": _levels(asks, rules),
            "travel": _travel(travel.best.get(context.symbols[symbol]), context),
        }
        for symbol, bids, asks, _ in active
    }


def _trading(day: Bar, rules: Format) -> dict[str, str]:
    decimals = rules.price_decimals
    figures = {"trades": str(day.trades), "shares": to_text(day.shares, rules.qty_decimals)}
    figures["money"] = to_text(day.money, rules.money_decimals)
    if day.trades:
        prices = {"open": day.open, "high": day.high, "low": day.low, "close": day.close}
        figures |= {name: to_text(price, decimals) for name, price in prices.items()}
        figures["vwap"] = to_text(day.vwap(decimals), vwap_decimals(decimals))
    return figures


def _levels(levels: Levels, rules: Format) -> list[list[str]]:
    return [
        [to_text(price, rules.price_decimals), to_text(shares, rules.qty_decimals)]
        for price, shares in levels
    ]


def _travel(trade: BestTrade | None, context: Context) -> dict[str, str] | None:
    if not trade or trade.buy_time < 0:
        return None
    return {
        "buyTime": time_text(context, trade.buy_time),
        "sellTime": time_text(context, trade.sell_time),
        "buyPrice": to_text(trade.buy_price, context.price_decimals),
        "sellPrice": to_text(trade.sell_price, context.price_decimals),
        "gain": to_text(trade.sell_price - trade.buy_price, context.price_decimals),
    }


def _series_json(series: Series, symbols: list[int]) -> bytes:
    """A line of JSON for each of the first symbols; the page parses only the one it shows."""
    pieces: list[bytes] = []
    out = Text(pieces.append)
    rows = 0
    for symbol in symbols:
        rows += series.of(symbol).row_count()
        if rows > _MOST_CHART_ROWS:
            break
        series.of(symbol).write_json(out)
    out.flush()
    return b"".join(pieces)
