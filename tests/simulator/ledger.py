"""The naive model, with each client's fills as a plain list and its account as their sum."""

from collections import Counter, defaultdict, deque
from decimal import ROUND_FLOOR, Decimal

from support.model import SIGN, Model

_LEAST_MONEY = Decimal("1e-8")


class ModelWithAccounts(Model):
    def __init__(self, fees):
        super().__init__()
        self.seq = 0  # of the command under way
        # A trade's event can't tell the taker's side where both clients use both of its ids.
        self.takers_sides = deque()
        self._fees = fees
        self._fills = defaultdict(list)
        self._earlier_fills = Counter()  # which stay in their own day's folder
        self._is_auction = False

    def account(self, client=""):
        fills = self._fills[client]
        return [_head("account", client) | account_from(fills) | {"fills": len(fills)}]

    def fills(self, client="", after=0):
        last = len(self._fills[client])
        page = self._fills[client][max(after, self._earlier_fills[client]) :]
        return [_head("fills", client) | {"fills": page, "next": last, "last": last}]

    def roll(self):
        self._earlier_fills = Counter({name: len(fills) for name, fills in self._fills.items()})
        return super().roll()

    def _uncross(self, symbol):
        self._is_auction = True
        return super()._uncross(symbol)

    def _match(self, taker):
        self._is_auction = False
        return super()._match(taker)

    def _trade(self, taker, maker, price, qty):
        self.takers_sides.append(taker.side)
        for order, rate in (taker, self._fees.taker_rate), (maker, self._fees.maker_rate):
            rate = self._fees.commission_rate if self._is_auction or not rate else rate
            fee = (price * qty * Decimal(rate)).quantize(_LEAST_MONEY, ROUND_FLOOR)
            fills = self._fills[order.client]
            fills.append(
                {"number": len(fills) + 1, "seq": self.seq, "time": self.time}
                | {"symbol": order.symbol, "id": order.id, "side": order.side}
                | {"price": price, "qty": qty, "fee": fee}
            )
        return super()._trade(taker, maker, price, qty)


def account_from(fills):
    shares = Counter()
    for fill in fills:
        shares[fill["symbol"]] += SIGN[fill["side"]] * fill["qty"]
    fees = sum(fill["fee"] for fill in fills)
    spent = sum(SIGN[fill["side"]] * fill["qty"] * fill["price"] for fill in fills)
    positions = {symbol: qty for symbol, qty in shares.items() if qty}
    return {"positions": positions, "cash": -spent - fees, "fees": fees}


def _head(kind, client):
    return {"type": kind, "client": client} if client else {"type": kind}
