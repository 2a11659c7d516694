"""Scaled integers as Decimals."""

from decimal import Decimal
from typing import Final

from shardmarket.core.decimals import to_text

_MOST_REMEMBERED: Final = 4096
_recent: Final[list[dict[int, Decimal]]] = [{} for _ in range(10)]  # by the number of decimals


def exact(scaled: int, decimals: int) -> Decimal:
    """Made from text, so the caller's decimal context can't round it."""
    recent = _recent[decimals]
    value = recent.get(scaled)
    if value is None:
        if len(recent) >= _MOST_REMEMBERED:
            recent.clear()
        value = recent[scaled] = Decimal(to_text(scaled, decimals))
    return value
