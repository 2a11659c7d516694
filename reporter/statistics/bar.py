"""Open, high, low, close and volume over any span of trades."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.core.decimals import value_of

VWAP_DECIMALS: Final = 8


def vwap_decimals(price_decimals: int) -> int:
    return max(VWAP_DECIMALS, price_decimals)


@final
class Bar:
    def __init__(self) -> None:
        self.open: i64 = 0
        self.high: i64 = 0
        self.low: i64 = 0
        self.close: i64 = 0
        self.trades: i64 = 0
        self.shares = 0
        self.money = 0

    def add(self, price: i64, qty: i64) -> None:
        if not self.trades:
            self.open = self.high = self.low = price
        self.high = max(self.high, price)
        self.low = min(self.low, price)
        self.close = price
        self.trades += 1
        self.shares += int(qty)
        self.money += value_of(price, qty)

    def vwap(self, price_decimals: int) -> int:
        """The mean price by volume, scaled by `vwap_decimals` and rounded half up."""
        factor: int = 10 ** (vwap_decimals(price_decimals) - price_decimals)
        return (2 * self.money * factor + self.shares) // (2 * self.shares)

    def save(self) -> list[str]:
        prices: list[int] = [self.open, self.high, self.low, self.close, self.trades]
        return [str(number) for number in [*prices, self.shares, self.money]]

    def restore(self, saved: list[str]) -> None:
        numbers = [int(text) for text in saved]
        self.open, self.high, self.low, self.close, self.trades = numbers[:5]
        self.shares, self.money = numbers[5:]
