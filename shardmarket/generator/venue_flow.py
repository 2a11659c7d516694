"""A model of a venue: its books never cross, and trades take the first order at the best price."""

from typing import Final, final

from librt.random import Random
from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.core.commands import (
    BUY,
    CANCEL,
    EXECUTE,
    HIDDEN_TRADE,
    NEW,
    REDUCE,
    REPLACE,
    SELL,
    Command,
)
from shardmarket.core.formats import FORMATS
from shardmarket.core.options import ShardOptions
from shardmarket.shards.book.books import Books
from shardmarket.shards.book.ladder import NO_KEY, key_of

_OPEN_ORDERS_A_SYMBOL: Final[i64] = 60
_LOWEST_FAIR_PRICE: Final[i64] = 100


@final
class VenueFlow:
    """Prices are in cents. Each symbol has a fixed number of places for orders, so the books stay
    bounded. A fair price drifts, and takers lean toward it, so a resting order can be picked off.
    """

    def __init__(self, seed: int, symbols: int) -> None:
        random = self._random = Random(seed)
        self._symbols: i64 = symbols
        self._fair: Final = vec[i64]([random.randint(2_000, 40_000) for _ in range(symbols)])
        self._places: Final = vec[i64]([0] * (symbols * _OPEN_ORDERS_A_SYMBOL))  # each has an id
        self._books: Final = Books(ShardOptions(FORMATS["itch"], 0))
        self._message: Final = Command()
        self._last_id: i64 = 0
        self.left: i64 = 0  # the shares that the last message left its order with
        for _ in range(symbols):
            self._books.add_symbol()

    def next(self, may_trade: bool, renews: bool) -> Command:
        """The next message. The instance is reused. If `renews`, a changed order gets a new id."""
        message = self._message
        message.clear()
        message.symbol = self._skewed(self._symbols)
        if self._chance(1):
            fair = self._fair[message.symbol] + self._random.randint(-1, 1)
            self._fair[message.symbol] = max(_LOWEST_FAIR_PRICE, fair)
        if may_trade and self._chance(8) and self._trade(message):
            return message
        first_place = message.symbol * _OPEN_ORDERS_A_SYMBOL
        place = first_place + self._random.randrange(_OPEN_ORDERS_A_SYMBOL)
        message.id = self._places[place]
        if slot := self._books.find(message):
            self._amend(message, slot, place, renews)
        else:
            message.op = NEW
            message.side = BUY if self._chance(50) else SELL
            message.id = self._new_id(place)
            self._rest(message)
        return message

    def _chance(self, percent: i64) -> bool:
        return self._random.randrange(100) < percent

    def _skewed(self, count: i64) -> i64:
        """A number below `count`; the low ones come more often."""
        return i64(self._random.random() * self._random.random() * float(count))

    def _new_id(self, place: i64) -> i64:
        self._last_id += 1
        self._places[place] = self._last_id
        return self._last_id

    def _shares(self) -> i64:
        random = self._random
        return random.randint(1, 5) * 100 if self._chance(60) else random.randint(1, 99)

    def _rest(self, order: Command) -> None:
        key = key_of(order.side, self._fair[order.symbol]) - 1 - self._skewed(12)
        opposite = self._books.ladder(order.symbol, order.side ^ 1).best_key
        order.price = key_of(order.side, key if opposite == NO_KEY else min(key, -opposite - 1))
        order.qty = self.left = self._shares()
        self._books.add(order)

    def _amend(self, message: Command, slot: i64, place: i64, renews: bool) -> None:
        self._describe(message, slot)
        kind = self._random.randrange(100)
        if kind < 15:
            self._books.remove(slot)
            old_id = message.id
            message.op = REPLACE
            message.id = message.new_id = self._new_id(place) if renews else old_id
            self._rest(message)
            message.id = old_id
        elif kind < 20 and message.qty > 1:
            self._take(message, REDUCE, slot, self._random.randint(1, message.qty - 1))
        else:
            self._take(message, CANCEL, slot, message.qty)

    def _trade(self, message: Command) -> bool:
        bids = self._books.ladder(message.symbol, BUY)
        asks = self._books.ladder(message.symbol, SELL)
        if bids.best_key == NO_KEY or asks.best_key == NO_KEY:
            return False
        lean = 2 * self._fair[message.symbol] - bids.best_price(BUY) - asks.best_price(SELL)
        slot = (asks if self._chance(50 + 10 * lean) else bids).first_order()
        self._describe(message, slot)
        if self._chance(10):
            message.op, message.id, message.qty = HIDDEN_TRADE, i64(0), self._shares()
        else:
            self._take(message, EXECUTE, slot, min(message.qty, self._shares()))
        return True

    def _describe(self, message: Command, slot: i64) -> None:
        orders = self._books.orders
        message.id, message.side = orders.id(slot), orders.side(slot)
        message.price, message.qty = orders.price(slot), orders.qty(slot)

    def _take(self, message: Command, op: i64, slot: i64, qty: i64) -> None:
        self.left = message.qty - qty
        message.op, message.qty = op, qty
        self._books.reduce(slot, qty)
