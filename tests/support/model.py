"""A naive exchange: one list of orders, searched and sorted afresh for everything."""

from dataclasses import dataclass


@dataclass(eq=False)
class Order:
    symbol: str
    id: int
    side: str
    qty: int
    price: object = None  # any exact number; None for a market order
    client: str = ""
    tif: str = "gtc"
    expires: int | None = None
    post_only: bool = False
    stp: str | None = None
    rank: object = 0


class Model:
    """Each method returns events as the jsonl format has them, less `seq`."""

    def __init__(self):
        self.resting = []

    def queue(self, symbol, side):
        sign = -1 if side == "buy" else 1
        orders = [o for o in self.resting if (o.symbol, o.side) == (symbol, side)]
        return sorted(orders, key=lambda order: (sign * order.price, order.rank))

    def best(self, symbol, side):
        queue = self.queue(symbol, side)
        return queue[0].price if queue else None

    def depth(self, symbol, side):
        levels = {}
        for order in self.queue(symbol, side):
            levels[order.price] = levels.get(order.price, 0) + order.qty
        return list(levels.items())

    def find(self, symbol, client, id):
        found = [o for o in self.resting if (o.symbol, o.client, o.id) == (symbol, client, id)]
        return found[0] if found else None

    def expire(self, time):
        due = [o for o in self.resting if o.expires is not None and o.expires <= time]
        due.sort(key=lambda order: (order.expires, order.rank))
        return [self._remove(order, "expired") for order in due]

    def new(self, order):
        if self.find(order.symbol, order.client, order.id):
            return [_rejected(order.symbol, order.client, order.id, "duplicate_id")]
        if order.post_only and self._reachable(order):
            return [_rejected(order.symbol, order.client, order.id, "would_trade")]
        return [_event("accepted", order), *self._work(order)]

    def cancel(self, symbol, client, id):
        order = self.find(symbol, client, id)
        if not order:
            return [_rejected(symbol, client, id, "unknown_order")]
        return [self._remove(order, "canceled", "requested")]

    def modify(self, symbol, client, id, rank, price=None, qty=None):
        order = self.find(symbol, client, id)
        if not order:
            return [_rejected(symbol, client, id, "unknown_order")]
        price, qty = price or order.price, qty or order.qty
        keeps_place = price == order.price and qty <= order.qty
        order.price, order.qty = price, qty
        if keeps_place:
            return [_event("modified", order)]
        self.resting.remove(order)
        order.rank = rank
        return [_event("modified", order), *self._work(order)]

    def _reachable(self, taker):
        if taker.side == "buy":
            return [
                o for o in self.queue(taker.symbol, "sell") if o.price <= (taker.price or o.price)
            ]
        return [o for o in self.queue(taker.symbol, "buy") if o.price >= (taker.price or o.price)]

    def _available(self, taker):
        shares = 0
        for maker in self._reachable(taker):
            if not taker.stp or maker.client != taker.client:
                shares += maker.qty
            elif taker.stp != "cancel_oldest":
                break
        return shares

    def _work(self, taker):
        if taker.tif == "fok" and self._available(taker) < taker.qty:
            return [_event("canceled", taker, "unfilled")]
        events = []
        for maker in self._reachable(taker):
            if taker.stp and maker.client == taker.client:
                if taker.stp != "cancel_newest":
                    events.append(self._remove(maker, "canceled", "self_trade"))
                if taker.stp != "cancel_oldest":
                    return [*events, _event("canceled", taker, "self_trade")]
                continue
            events.append(self._trade(taker, maker))
            if not taker.qty:
                return events
        if taker.tif != "gtc" or taker.price is None:
            return [*events, _event("canceled", taker, "unfilled")]
        self.resting.append(taker)
        return events

    def _trade(self, taker, maker):
        qty = min(taker.qty, maker.qty)
        taker.qty -= qty
        maker.qty -= qty
        if not maker.qty:
            self.resting.remove(maker)
        buyer, seller = (taker, maker) if taker.side == "buy" else (maker, taker)
        return {
            "type": "trade",
            "symbol": taker.symbol,
            "price": maker.price,
            "qty": qty,
            "maker": maker.id,
            "taker": taker.id,
            "buyer": buyer.client,
            "seller": seller.client,
        }

    def _remove(self, order, kind, reason=None):
        self.resting.remove(order)
        return _event(kind, order, reason)


def _event(kind, order, reason=None):
    fields = {"client": order.client, "side": order.side, "price": order.price, "qty": order.qty}
    present = {name: value for name, value in (fields | {"reason": reason}).items() if value}
    return {"type": kind, "symbol": order.symbol, "id": order.id, **present}


def _rejected(symbol, client, id, reason):
    named = {"client": client} if client else {}
    return {"type": "rejected", "symbol": symbol, "id": id, **named, "reason": reason}
