"""Scaled integers as the API gives them."""

from decimal import Decimal
from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.core.commands import NO_PRICE
from shardmarket.core.decimals import to_text
from shardmarket.core.int_table import scramble

_MOST_REMEMBERED: Final = 4096
_AT_HAND: Final = 256  # prices that are found without making an int to look them up by
_recent: Final[list[dict[int, Decimal]]] = [{} for _ in range(37)]  # by the number of decimals


def exact(scaled: int, decimals: int) -> Decimal:
    """Made from text, so the caller's decimal context can't round it."""
    recent = _recent[decimals]
    value = recent.get(scaled)
    if value is None:
        if len(recent) >= _MOST_REMEMBERED:
            recent.clear()
        value = recent[scaled] = Decimal(to_text(scaled, decimals))
    return value


@final
class Units:
    """A market's decimals. Quantities and times are ints unless they have some."""

    def __init__(self, price_decimals: int, qty_decimals: int = 0, time_decimals: int = 0) -> None:
        self.price_decimals: Final = price_decimals
        self.qty_decimals: Final = qty_decimals
        self.time_decimals: Final = time_decimals
        self._price_unit: Final[int] = 10**price_decimals
        self._float_unit: Final = float(self._price_unit)
        self._scaled_at_hand: Final = vec[i64]([0] * _AT_HAND)
        self._prices_at_hand: Final = [exact(0, 0)] * _AT_HAND

    def price(self, scaled: int) -> Decimal:
        return exact(scaled, self.price_decimals)

    def price_or_none(self, scaled: i64) -> Decimal | None:
        if scaled == NO_PRICE:
            return None
        at = scramble(scaled) & (_AT_HAND - 1)
        if self._scaled_at_hand[at] != scaled:
            self._scaled_at_hand[at] = scaled
            self._prices_at_hand[at] = exact(scaled, self.price_decimals)
        return self._prices_at_hand[at]

    def float_price(self, scaled: i64) -> float:
        """The float nearest to the exact price."""
        if -(1 << 53) < scaled < 1 << 53:
            return float(scaled) / self._float_unit
        return float(self.price(scaled))

    def money(self, scaled: int) -> Decimal:
        return exact(scaled, self.price_decimals + self.qty_decimals)

    def qty(self, scaled: int) -> Any:
        return exact(scaled, self.qty_decimals) if self.qty_decimals else scaled

    def time(self, scaled: int) -> Any:
        return exact(scaled, self.time_decimals) if self.time_decimals else scaled
