"""A naive exchange: lists of orders, searched and sorted afresh for everything."""

from collections import Counter, defaultdict
from copy import deepcopy
from dataclasses import dataclass

OTHER = {"buy": "sell", "sell": "buy"}
SIGN = {"buy": 1, "sell": -1}


@dataclass(eq=False)
class Order:
    symbol: str
    id: object
    side: str
    qty: int
    price: object = None  # any exact number; None for a market order
    client: str = ""
    tif: str = "gtc"
    expires: int | None = None
    post_only: bool = False
    stp: str | None = None
    stop: object = None
    peak: int | None = None
    rank: object = 0  # breaks ties at one price; equal ranks go by place in the list
    entry: int = 0
    peak_left: int = 0

    @property
    def shown(self):
        return min(self.qty, self.peak_left) if self.peak else self.qty


class Model:
    """Each method returns events as the jsonl format has them, less `seq`."""

    def __init__(self):
        self.resting, self.waiting, self.triggered = [], [], []
        self.time, self.last, self.positions = 0, {}, Counter()
        self.phases, self.halted_by_name, self.default_phase = {}, set(), "open"
        self.terms, self.limits, self.blocked = defaultdict(dict), {}, set()

    # Reading

    def queue(self, symbol, side):
        orders = [o for o in self.resting if (o.symbol, o.side) == (symbol, side)]
        return sorted(orders, key=lambda order: (-SIGN[side] * order.price, order.rank))

    def best(self, symbol, side):
        queue = self.queue(symbol, side)
        return queue[0].price if queue else None

    def depth(self, symbol, side):
        levels = {}
        for order in self.queue(symbol, side):
            levels[order.price] = levels.get(order.price, 0) + order.shown
        return list(levels.items())

    def open(self, **wanted):
        """The open orders with these fields, by symbol and then entry."""
        orders = self.resting + self.waiting
        chosen = [o for o in orders if all(v in (None, getattr(o, k)) for k, v in wanted.items())]
        return sorted(chosen, key=lambda order: (order.symbol.encode(), order.entry))

    def find(self, symbol, client, id):
        orders = self.resting + self.waiting
        return next((o for o in orders if (o.symbol, o.client, o.id) == (symbol, client, id)), None)

    def phase_of(self, symbol):
        return self.phases.get(symbol, self.default_phase)

    def indicative(self, symbol):
        """Price and shares, or None."""
        orders = [o for o in self.open(symbol=symbol) if o.stop is None]
        reference = self.last.get(symbol, self.terms[symbol].get("reference"))
        rows = []
        for price in sorted({reference, *(o.price for o in orders)} - {None}):
            buying, selling = (
                sum(o.qty for o in orders if o.side == side and _accepts(o, price)) for side in SIGN
            )
            rows.append((min(buying, selling), -abs(buying - selling), price, buying - selling))
        if not rows or not max(rows)[0]:
            return None
        kept = [row[2:] for row in rows if row[:2] == max(rows)[:2]]
        over = [price for price, surplus in kept if surplus > 0]
        under = [price for price, surplus in kept if surplus < 0]
        if len(kept) in (len(over), len(under)):
            return max(over) if over else min(under), max(rows)[0]
        low, high = (max(over), min(under)) if over else (kept[0][0], kept[-1][0])
        return low if reference is None else sorted([low, reference, high])[1], max(rows)[0]

    # Commands

    def expire(self, time):
        self.time = time
        due = [o for o in self.open() if o.expires is not None and o.expires <= time]
        due.sort(key=lambda order: (order.expires, order.entry))
        return [self._remove(order, "expired") for order in due]

    def new(self, order):
        taken = self.find(order.symbol, order.client, order.id)
        if reason := "duplicate_id" if taken else self._fault(order):
            return [_rejected(order.symbol, order.client, order.id, reason)]
        events = [_event("accepted", order), *self._enter(order)]
        last, is_open = self.last.get(order.symbol), self.phase_of(order.symbol) == "open"
        if is_open and last is not None and _is_reached(order, last):
            self.triggered.append(order)
        return events + self._run_triggered()

    def cancel(self, symbol, id, client=""):
        order = self.find(symbol, client, id)
        if not order:
            return [_rejected(symbol, client, id, "unknown_order")]
        return [self._remove(order, "canceled", "requested")]

    def modify(self, symbol, id, entry, client="", price=None, qty=None, post_only=False):
        order = self.find(symbol, client, id)
        if not order:
            return [_rejected(symbol, client, id, "unknown_order")]
        changed = deepcopy(order)
        changed.price, changed.qty = order.price if price is None else price, qty or order.qty
        changed.post_only, changed.entry = post_only and order.stop is None, entry
        if changed.price == order.price and changed.qty <= order.qty:
            if changed.qty % self.terms[symbol].get("lot", 1):
                return [_rejected(symbol, client, id, "off_lot")]
            order.qty = changed.qty
            return [_event("modified", order)]
        if reason := self._fault(changed, order):
            return [_rejected(symbol, client, id, reason)]
        self._take_out(order)
        return [_event("modified", changed), *self._enter(changed), *self._run_triggered()]

    def cancel_all(self, client="", symbol=None, side=None, reason="requested"):
        chosen = self.open(client=client, symbol=symbol, side=side)
        return [self._remove(order, "canceled", reason) for order in chosen]

    def orders(self, client="", symbol=None, side=None):
        return [
            _event("open", order) | ({} if order.stop is None else {"stop": order.stop})
            for order in self.open(client=client, symbol=symbol, side=side)
        ]

    def phase(self, phase, symbol=None, client=""):
        known = {order.symbol for order in self.open()} | set(self.phases)
        events = []
        for name in [symbol] if symbol else sorted(known - self.halted_by_name, key=str.encode):
            before, self.phases[name] = self.phase_of(name), phase
            self.halted_by_name.discard(name)
            if symbol and phase == "halted":
                self.halted_by_name.add(name)
            if phase == "open" or (before, phase) == ("call", "closed"):
                events += self._uncross(name)
        self.default_phase = self.default_phase if symbol else phase
        return events

    def define(self, symbol, client="", **terms):
        kept = {key: value for key, value in self.terms[symbol].items() if key == "reference"}
        self.terms[symbol] = kept | terms
        return []

    def limit(self, client, symbol=None, **limits):
        self.limits[client, symbol] = limits
        return []

    def block(self, client):
        self.blocked.add(client)
        return self.cancel_all(client, reason="blocked")

    def unblock(self, client):
        self.blocked.discard(client)
        return []

    def roll(self):
        for symbol, price in self.last.items():
            self.terms[symbol]["reference"] = price
        self.last = {}
        ending = sorted(self.open(tif="day"), key=lambda order: order.entry)
        return [self._remove(order, "expired") for order in ending]

    # The rules

    def _fault(self, order, replaced=None):
        terms, phase = self.terms[order.symbol], self.phase_of(order.symbol)
        both = [self.limits.get((order.client, scope), {}) for scope in (order.symbol, None)]
        peers = (
            self.open(client=order.client, symbol=order.symbol, side=order.side)
            if any(both)
            else []
        )
        exposure = sum(o.qty for o in peers if o is not replaced) + order.qty
        exposure += SIGN[order.side] * self.positions[order.client, order.symbol]
        prices = [price for price in (order.price, order.stop) if price is not None]
        low, high = self._band(order.symbol)
        is_plain = order.stop is None

        def over(name, amount):
            return any(name in limits and amount() > limits[name] for limits in both)

        faults = {
            "expired": order.expires is not None and order.expires <= self.time,
            "blocked": order.client in self.blocked,
            phase: phase in ("halted", "closed"),
            "in_call": phase == "call"
            and is_plain
            and (order.post_only or order.tif in ("ioc", "fok")),
            "off_tick": "tick" in terms and any(price % terms["tick"] for price in prices),
            "off_lot": any(n % terms.get("lot", 1) for n in (order.qty, order.peak or 0)),
            "peak_too_small": order.peak and order.qty > 1000 * order.peak,
            "outside_band": order.price is not None and not low <= order.price <= high,
            "max_qty": over("max_qty", lambda: order.qty),
            "max_value": over("max_value", lambda: self._value(order)),
            "max_position": over("max_position", lambda: exposure),
            "would_trade": order.post_only and is_plain and self._next_maker(order),
        }
        return next((reason for reason, fails in faults.items() if fails), None)

    def _value(self, order):
        if order.price is None:
            return float("inf")
        bid = self.best(order.symbol, "buy") if order.side == "sell" else None
        return abs(order.price if bid is None else max(order.price, bid)) * order.qty

    def _band(self, symbol):
        terms = self.terms[symbol]
        if not {"band", "reference"} <= set(terms):
            return float("-inf"), float("inf")
        width = abs(terms["reference"]) * terms["band"]
        return terms["reference"] - width, terms["reference"] + width

    def _enter(self, order):
        in_call = self.phase_of(order.symbol) == "call"
        if order.stop is not None or (in_call and order.price is None):
            self.waiting.append(order)
        elif in_call:
            self._rest(order, 0)
        else:
            return self._work(order)
        return []

    def _rest(self, order, traded):
        order.peak_left = order.peak and order.peak - traded % order.peak
        self.resting.append(order)

    def _next_maker(self, taker):
        low, high = self._band(taker.symbol)
        edge = high if taker.side == "buy" else low
        limit = edge if taker.price is None else taker.price
        for maker in self.queue(taker.symbol, OTHER[taker.side])[:1]:
            if maker.price <= limit if taker.side == "buy" else maker.price >= limit:
                return maker

    def _would_fill(self, taker):
        trial = Model()
        trial.resting, trial.terms = (
            deepcopy(self.queue(taker.symbol, OTHER[taker.side])),
            self.terms,
        )
        events = trial._match(deepcopy(taker))
        return sum(event["qty"] for event in events if event["type"] == "trade") == taker.qty

    def _work(self, taker):
        whole = taker.qty
        events = self._match(taker) if taker.tif != "fok" or self._would_fill(taker) else []
        if taker.qty and (taker.tif in ("ioc", "fok") or taker.price is None):
            events.append(_event("canceled", taker, "unfilled"))
        elif taker.qty:
            self._rest(taker, whole - taker.qty)
        return events

    def _match(self, taker):
        events = []
        while taker.qty and (maker := self._next_maker(taker)):
            if taker.stp and maker.client == taker.client:
                if taker.stp != "cancel_newest":
                    events.append(self._remove(maker, "canceled", "self_trade"))
                if taker.stp != "cancel_oldest":
                    events.append(_event("canceled", taker, "self_trade"))
                    taker.qty = 0
                continue
            qty = min(taker.qty, maker.shown)
            events.append(self._trade(taker, maker, maker.price, qty))
            self._trigger(taker.symbol, maker.price)
            if maker.peak and maker.qty:
                maker.peak_left -= qty
                if not maker.peak_left:
                    self._take_out(maker)
                    self._rest(maker, 0)
        return events

    def _trade(self, taker, maker, price, qty):
        for order in taker, maker:
            order.qty -= qty
            self.positions[order.client, order.symbol] += SIGN[order.side] * qty
            if not order.qty:
                self._take_out(order)
        self.last[taker.symbol] = price
        buyer, seller = (taker, maker) if taker.side == "buy" else (maker, taker)
        return {
            "type": "trade",
            "symbol": taker.symbol,
            "price": price,
            "qty": qty,
            "maker": maker.id,
            "taker": taker.id,
            "buyer": buyer.client,
            "seller": seller.client,
        }

    def _trigger(self, symbol, price):
        reached = [o for o in self.waiting if o.symbol == symbol and _is_reached(o, price)]
        fresh = [order for order in reached if order not in self.triggered]
        self.triggered += sorted(fresh, key=lambda order: order.entry)

    def _run_triggered(self):
        events = []
        while self.triggered:
            order = self.triggered.pop(0)
            events.append(self._remove(order, "triggered"))
            order.stop = None
            events += self._work(order)
        return events

    def _uncross(self, symbol):
        def first(side):
            waiting = self.open(symbol=symbol, side=side)
            at_market = [o for o in waiting if o.price is None and o.stop is None]
            return (at_market + self.queue(symbol, side))[0]

        price, left = self.indicative(symbol) or (None, 0)
        events = (
            [{"type": "auction", "symbol": symbol, "price": price, "qty": left}] if left else []
        )
        while left:
            maker, taker = sorted(map(first, SIGN), key=lambda order: order.entry)
            events.append(self._trade(taker, maker, price, min(maker.qty, taker.qty)))
            events[-1]["auction"] = True
            maker.peak_left, taker.peak_left = maker.peak, taker.peak
            left -= events[-1]["qty"]
            self.terms[symbol]["reference"] = price
        for order in self.open(symbol=symbol):
            if order.price is None and order.stop is None:
                events.append(self._remove(order, "canceled", "unfilled"))
        if price is not None and self.phase_of(symbol) == "open":
            self._trigger(symbol, price)
        return events + self._run_triggered()

    def _take_out(self, order):
        for orders in self.resting, self.waiting:
            if order in orders:
                orders.remove(order)

    def _remove(self, order, kind, reason=None):
        self._take_out(order)
        return _event(kind, order, reason)


def _accepts(order, price):
    return order.price is None or SIGN[order.side] * (order.price - price) >= 0


def _is_reached(order, price):
    return order.stop is not None and SIGN[order.side] * (price - order.stop) >= 0


def _event(kind, order, reason=None):
    fields = {"client": order.client, "side": order.side, "price": order.price, "qty": order.qty}
    present = {k: v for k, v in (fields | {"reason": reason}).items() if v not in (None, "")}
    return {"type": kind, "symbol": order.symbol, "id": order.id, **present}


def _rejected(symbol, client, id, reason):
    named = {"client": client} if client else {}
    return {"type": "rejected", "symbol": symbol, "id": id, **named, "reason": reason}
