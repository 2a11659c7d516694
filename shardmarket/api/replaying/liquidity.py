"""One of the venue's books as the user's orders meet it: less the shares that they have taken."""

from typing import Final, NamedTuple, final

from mypy_extensions import i64

from shardmarket.api.replaying.own_orders import OwnOrder
from shardmarket.core.commands import BUY, SELL, Command
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.ladder import NO_KEY
from shardmarket.shards.feed_handler import FeedHandler


class Offer(NamedTuple):
    """Shares of a venue's order that can be taken."""

    rank: int
    key: int
    id: int
    shares: int


@final
class Liquidity:
    def __init__(self, symbol: i64, books: Books, venue: FeedHandler) -> None:
        self.taken: Final[dict[int, int]] = {}  # by the id of an order that still rests
        self._symbol = symbol
        self._books: Final = books
        self._venue: Final = venue

    def take(self, order_id: int, shares: int) -> None:
        self.taken[order_id] = self.taken.get(order_id, 0) + shares

    def untaken(self, slot: i64) -> i64:
        return self._venue.unfilled(slot) - i64(self.taken.get(self._books.orders.id(slot), 0))

    def offers_to(self, taker: OwnOrder) -> list[Offer]:
        """What it reaches, in priority, until there is enough to fill it."""
        offers: list[Offer] = []
        wanted: int = taker.terms.qty
        for key, _, first in self._books.ladder(self._symbol, taker.terms.side ^ 1).levels():
            if not wanted or not taker.reaches(key):
                break
            for offer in sorted(self._offers_from(first, key), key=lambda offer: offer.rank):
                if wanted and offer.shares > 0:
                    offers.append(offer._replace(shares=min(wanted, offer.shares)))
                    wanted -= offers[-1].shares
        return offers

    def _offers_from(self, slot: i64, key: int) -> list[Offer]:
        """A level's queue is not in priority: shares that the feed never added may come late."""
        orders = self._books.orders
        offers = []
        while slot:
            offers.append(Offer(orders.rank(slot), key, orders.id(slot), self.untaken(slot)))
            slot = orders.next(slot)
        return offers

    def shares_before(self, order: OwnOrder) -> int:
        orders = self._books.orders
        run = self._books.ladder(self._symbol, order.terms.side).run_for(order.key)
        level = run.find(order.key)
        slot = run.first(level) if level >= 0 and run.key(level) == order.key else i64(0)
        shares: i64 = 0
        while slot:
            if orders.rank(slot) < order.rank:
                shares += orders.qty(slot)
            slot = orders.next(slot)
        return shares

    def is_crossed(self) -> bool:
        bid = self._books.ladder(self._symbol, BUY).best_key
        ask = self._books.ladder(self._symbol, SELL).best_key
        return bid != NO_KEY and ask != NO_KEY and bid >= -ask

    def recount_all(self) -> None:
        for order_id in list(self.taken):
            self.recount(order_id)

    def recount(self, order_id: int) -> None:
        """No more of an order can be taken than is left of it, so one that left is forgotten."""
        probe = Command()
        probe.symbol, probe.id = self._symbol, order_id
        slot = self._books.find(probe)
        left: int = self._venue.unfilled(slot) if slot else i64(0)
        if left > 0:
            self.taken[order_id] = min(self.taken[order_id], left)
        else:
            del self.taken[order_id]
