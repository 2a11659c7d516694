"""The values that a `Subscriber` gives. Released pickles name this module."""

from decimal import Decimal
from typing import NamedTuple

from shardmarket.api.values import Depth, Quote, Side


class Trade(NamedTuple):
    """A public trade. `number` counts a symbol's trades from 1, and `side` is the taker's."""

    number: int
    time: int
    price: Decimal
    qty: int
    side: Side


class Update(NamedTuple):
    """A symbol's depth now, and its trades since the update before.

    `missed` counts earlier trades that could not be had, because the subscriber joined late or
    fell far behind. `volume`, `open` and `last` are the whole day's regardless.
    """

    symbol: str
    depth: Depth
    trades: list[Trade]
    missed: int
    volume: int
    open: Decimal | None
    last: Decimal | None

    @property
    def quote(self) -> Quote:
        bids, asks = self.depth
        return Quote(bids[0] if bids else None, asks[0] if asks else None)
