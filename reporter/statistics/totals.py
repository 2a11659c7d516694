"""Commissions and the end-of-day totals. The sums are `int`, so they never overflow."""

from typing import Final, final

from librt.strings import read_i64_le
from mypy_extensions import i64

from shardmarket.config.settings import Fees, rate_as_fraction
from shardmarket.core.decimals import to_text, value_of
from shardmarket.core.format import Format
from shardmarket.core.messages import Header, Reply
from shardmarket.reporter.listener import Context, Listener


@final
class Rate:
    def __init__(self, rate: str) -> None:
        self._numerator, self._denominator = rate_as_fraction(rate, is_signed=True)

    def fee(self, value: int) -> int:
        """Rounded down, for each side of each trade on its own."""
        charged = value if self._numerator == 1 else value * self._numerator
        return charged // self._denominator


@final
class Rates:
    def __init__(self, fees: Fees) -> None:
        self.are_one: Final = not (fees.maker_rate or fees.taker_rate)
        self._commission: Final = Rate(fees.commission_rate)
        self._maker: Final = Rate(fees.maker_rate or fees.commission_rate)
        self._taker: Final = Rate(fees.taker_rate or fees.commission_rate)

    def fee(self, value: int, is_maker: bool, in_auction: bool) -> int:
        """What one side of a trade pays."""
        rate = self._commission if in_auction else self._maker if is_maker else self._taker
        return rate.fee(abs(value))


@final
class Tally:
    def __init__(self, fees: Fees) -> None:
        self._rates: Final = Rates(fees)
        self.commission = 0
        self.money = 0
        self.trades = 0
        self.shares = 0

    def add(self, price: i64, qty: i64, in_auction: bool = False) -> None:
        value = value_of(price, qty)
        fee = self._rates.fee(value, False, in_auction)
        self.commission += fee + (
            fee if self._rates.are_one else self._rates.fee(value, True, in_auction)
        )
        self.money += value
        self.trades += 1
        self.shares += int(qty)

    def add_fills(self, fills: bytes) -> None:
        for at in range(0, i64(len(fills)), 16):
            qty = read_i64_le(fills, at + 8)
            self.add(read_i64_le(fills, at), -qty if qty < 0 else qty, qty < 0)

    def save(self) -> list[str]:
        """As text, since msgpack's integers end at 64 bits."""
        return [str(n) for n in (self.commission, self.money, self.trades, self.shares)]

    def restore(self, saved: list[str]) -> None:
        self.commission, self.money, self.trades, self.shares = [int(text) for text in saved]

    def report(self, rules: Format) -> str:
        return (
            "---End of Day---\n"
            f"Commission Earnings: ${to_text(self.commission, rules.money_decimals)}\n"
            f"Total Amount of Money Transferred: ${to_text(self.money, rules.money_decimals)}\n"
            f"Number of Completed Trades: {self.trades}\n"
            f"Number of Shares Traded: {to_text(self.shares, rules.qty_decimals)}\n"
        )


@final
class DayTotals(Listener):
    def __init__(self, context: Context) -> None:
        super().__init__(context, 0)
        self.tally = Tally(context.options.fees)

    def on_batch(self, header: Header, replies: list[Reply]) -> None:
        for reply in replies:
            self.tally.add_fills(reply.fills)

    def on_close(self) -> None:
        if self.context.options.reports.totals:
            self.out.end_line(self.tally.report(self.context.options.format).encode())
