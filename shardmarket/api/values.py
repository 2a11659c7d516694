"""The plain values that the API returns."""

from decimal import Decimal
from typing import Literal, NamedTuple, TypedDict

from shardmarket.api.exact import exact
from shardmarket.reporter.statistics.totals import Tally

Price = int | str | Decimal | float
Side = Literal["buy", "sell"]


class Terms(TypedDict, total=False):
    """The keyword arguments of `buy` and `sell`."""

    id: int | None
    client: str
    tif: Literal["gtc", "ioc", "fok"]
    expires: int | None
    post_only: bool
    stp: Literal["cancel_newest", "cancel_oldest", "cancel_both"] | None
    time: int | None


class Level(NamedTuple):
    """The shares that rest at one price."""

    price: Decimal
    qty: int


class Quote(NamedTuple):
    """The best level of each side, or None where a side is empty."""

    bid: Level | None
    ask: Level | None

    @property
    def midpoint(self) -> Decimal | None:
        return (self.bid.price + self.ask.price) / 2 if self.bid and self.ask else None


class Depth(NamedTuple):
    """Each side's levels, best first."""

    bids: list[Level]
    asks: list[Level]


class Order(NamedTuple):
    """A resting order. `qty` is what remains open."""

    symbol: str
    id: int
    client: str
    side: Side
    price: Decimal
    qty: int
    expires: int | None


class Totals(NamedTuple):
    """The end-of-day totals. `money` is without commissions."""

    commission: Decimal
    money: Decimal
    trades: int
    shares: int


class Statistics(NamedTuple):
    """One symbol's day so far. The prices are None until it trades."""

    trades: int = 0
    shares: int = 0
    money: Decimal = Decimal(0)
    open: Decimal | None = None
    high: Decimal | None = None
    low: Decimal | None = None
    last: Decimal | None = None
    vwap: Decimal | None = None
    median: Decimal | None = None


class Transfer(NamedTuple):
    """A client's shares and money over all symbols, without commissions."""

    bought: int
    sold: int
    net: Decimal


def totals_of(tally: Tally, decimals: int) -> Totals:
    commission, money = exact(tally.commission, decimals), exact(tally.money, decimals)
    return Totals(commission, money, tally.trades, tally.shares)
