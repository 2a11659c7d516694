"""Clock times on the page: a venue's times of day, or dates and times in UTC."""

from typing import Any

from shardmarket.core.decimals import to_text
from shardmarket.core.spans import SECOND, date_text
from shardmarket.reporter.listener import Context


def shows_clock(context: Context) -> bool:
    rules = context.options.format
    return context.is_dated or (rules.is_venue_feed and rules.has_clock)


def time_axis(context: Context, start: int, width: int) -> dict[str, Any]:
    """Where the charts' intervals start, and their width: in milliseconds on a clock."""
    rules = context.options.format
    if shows_clock(context):
        clock = "date" if context.is_dated else "day"
        name, unit = "time (UTC)" if context.is_dated else "time", 10**6 / rules.time_unit_ns
    else:
        clock, unit = None, 10**rules.time_decimals
        name = "time" if rules.has_clock or rules.ranks_by_time else "record"
    return {"clock": clock, "timeName": name, "start": start / unit, "width": width / unit}


def time_text(context: Context, time: int) -> str:
    if not shows_clock(context):
        return to_text(time, context.time_decimals)
    time *= context.options.format.time_unit_ns
    if context.is_dated:
        return date_text(time)
    seconds, nanoseconds = divmod(time, SECOND)
    fraction = to_text(nanoseconds, 9)[1:]
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"
