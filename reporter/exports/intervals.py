"""Cuts the day into equal intervals."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.config.limits import MAX_TIME
from shardmarket.core.spans import SECOND, Span
from shardmarket.reporter.listener import Context


@final
class Intervals:
    """A stated time that steps back counts toward the interval under way: rows are final."""

    def __init__(self, context: Context, span: Span, flag: str) -> None:
        self.start: i64 = 0
        self._context: Final = context
        rules = context.options.format
        self._plain: Final = _bounded(span.billionths * 10**rules.time_decimals // SECOND)
        self._dated: Final = _bounded(span.billionths // rules.time_unit_ns)
        self._doubt = ""
        if span.has_unit and not rules.time_decimals:
            self._doubt = f"{flag}: the times have no unit, so each counts as a second"

    def has_ended_by(self, time: i64) -> bool:
        if self._doubt and time and not self._context.is_dated:
            self._context.outputs.warn(f"{self._context.options.source}: {self._doubt}")
            self._doubt = ""
        return time - self.start >= self._length()

    def move_to(self, time: i64) -> None:
        self.start = time - time % self._length()

    def _length(self) -> i64:
        return self._dated if self._context.is_dated else self._plain


def _bounded(length: int) -> i64:
    return max(1, min(length, MAX_TIME + 1))
