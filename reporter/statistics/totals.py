"""Commissions and the end-of-day totals. The sums are `int`, so they never overflow."""

from typing import final

from librt.strings import read_i64_le
from mypy_extensions import i64

from shardmarket.config.settings import rate_as_fraction
from shardmarket.core.decimals import to_text, value_of
from shardmarket.core.messages import Header, Reply
from shardmarket.reporter.listener import Context, Listener


@final
class Tally:
    def __init__(self, commission_rate: str) -> None:
        self._numerator, self._denominator = rate_as_fraction(commission_rate)
        self.commission = 0
        self.money = 0
        self.trades = 0
        self.shares = 0

    def add(self, price: i64, qty: i64) -> None:
        value = value_of(price, qty)
        charged = value if self._numerator == 1 else value * self._numerator
        # Buyer and seller each pay a fee that is rounded down on its own.
        self.commission += (charged // self._denominator) << 1
        self.money += value
        self.trades += 1
        self.shares += int(qty)

    def add_fills(self, fills: bytes) -> None:
        for at in range(0, i64(len(fills)), 16):
            self.add(read_i64_le(fills, at), read_i64_le(fills, at + 8))

    def save(self) -> list[str]:
        """As text, since msgpack's integers end at 64 bits."""
        return [str(n) for n in (self.commission, self.money, self.trades, self.shares)]

    def restore(self, saved: list[str]) -> None:
        self.commission, self.money, self.trades, self.shares = [int(text) for text in saved]

    def report(self, decimals: int) -> str:
        return (
            "---End of Day---\n"
            f"Commission Earnings: ${to_text(self.commission, decimals)}\n"
            f"Total Amount of Money Transferred: ${to_text(self.money, decimals)}\n"
            f"Number of Completed Trades: {self.trades}\n"
            f"Number of Shares Traded: {self.shares}\n"
        )


@final
class Totals(Listener):
    def __init__(self, context: Context) -> None:
        super().__init__(context, 0)
        self.tally = Tally(context.options.commission_rate)

    def on_batch(self, header: Header, replies: list[Reply]) -> None:
        for reply in replies:
            self.tally.add_fills(reply.fills)

    def on_close(self) -> None:
        if self.context.options.reports.totals:
            self.out.end_line(self.tally.report(self.context.price_decimals).encode())
