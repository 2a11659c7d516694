"""What the user's orders, modifies and cancels do when they reach the venue."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.api.replaying.blotter import Blotter
from shardmarket.api.replaying.liquidity import Liquidity, Offer
from shardmarket.api.replaying.own_orders import OwnOrder, OwnOrders, name_of
from shardmarket.config.limits import MAX_PEAKS
from shardmarket.core.commands import (
    BOTH_SIDES,
    CANCEL,
    CANCEL_ALL,
    CANCEL_NEWEST,
    CANCEL_OLDEST,
    FOK,
    IOC,
    NEW,
    NO_PRICE,
    NO_TIME,
    POST_ONLY,
    Command,
)
from shardmarket.core.events import (
    ACCEPTED,
    CANCELED,
    DUPLICATE_ID,
    EXPIRED,
    IS_EXPIRED,
    MODIFIED,
    NO_REASON,
    PEAK_TOO_SMALL,
    REJECTED,
    REQUESTED,
    SELF_TRADE,
    TRIGGERED,
    UNFILLED,
    UNKNOWN_ORDER,
    WOULD_TRADE,
)
from shardmarket.shards.book.ladder import key_of


@final
class OrderHandler:
    """One symbol's. It stands in for `Matcher`, which would change the book that it trades with.

    The user's orders trade only with the venue's, never with one another.
    """

    def __init__(self, liquidity: Liquidity, blotter: Blotter) -> None:
        self.own: Final = OwnOrders()
        self.is_halted = False
        self.last_price: i64 = NO_PRICE  # of the venue's last trade, or the user's
        self._liquidity: Final = liquidity
        self._blotter: Final = blotter

    def obey(self, request: Command) -> None:
        order = self.own.by_name.get(name_of(request))
        if request.op == CANCEL_ALL:
            self._cancel_all(request)
        elif request.op == NEW and order is None:
            self._place(OwnOrder(request))
        elif request.op == NEW or order is None:
            reason = DUPLICATE_ID if request.op == NEW else UNKNOWN_ORDER
            self._blotter.note(REJECTED, request, reason)
        elif request.op == CANCEL:
            self.end(order, CANCELED, REQUESTED)
        else:
            self._modify(order, request)

    def end(self, order: OwnOrder, kind: i64, reason: i64) -> None:
        self._blotter.note(kind, order.terms, reason)
        self.own.close(order)

    def expire(self, terms: Command) -> None:
        order = self.own.by_name.get(name_of(terms))
        if order is not None and order.terms is terms:
            self.end(order, EXPIRED, NO_REASON)

    def take_triggered(self) -> list[OwnOrder]:
        """The stops that the last trade has reached. They wait no longer."""
        reached = [stop for stop in self.own.stops if self._is_reached(stop.terms)]
        for stop in reached:
            self.own.stops.remove(stop)
        return reached

    def trigger(self, stop: OwnOrder) -> None:
        if self.own.is_open(stop):
            self._blotter.note(TRIGGERED, stop.terms, NO_REASON)
            self._enter(stop)

    def fill_resting(self, order: OwnOrder, most: i64, taker_id: i64) -> i64:
        """Fill it at its own price, and return the shares. An iceberg's next peak queues anew."""
        qty = min(most, order.shown)
        order.shown -= qty
        self._fill(order, order.terms.price, qty, True, taker_id)
        if order.terms.qty and not order.shown:
            self.own.dequeue(order)
            self._rest(order, 0)
        return qty

    def resume(self) -> None:
        self.is_halted = False
        for order in [order for order in self.own.by_name.values() if order.is_untried]:
            order.is_untried = False
            if self.own.is_open(order):
                self._take(order)
                order.shown = min(order.shown, order.terms.qty)

    def _place(self, order: OwnOrder) -> None:
        terms = order.terms
        if reason := self._objection(order):
            self._blotter.note(REJECTED, terms, reason)
            return
        self._blotter.note(ACCEPTED, terms, NO_REASON)
        self.own.open(order)
        if terms.stop == NO_PRICE:
            self._enter(order)
        elif self._is_reached(terms) and not self.is_halted:
            self.trigger(order)
        else:
            self.own.stops.append(order)

    def _is_reached(self, stop: Command) -> bool:
        return self.last_price != NO_PRICE and key_of(stop.side, self.last_price - stop.stop) >= 0

    def _objection(self, order: OwnOrder) -> i64:
        terms = order.terms
        if NO_TIME < terms.expires <= self._blotter.time:
            return IS_EXPIRED
        if terms.peak and (terms.qty - 1) // terms.peak >= MAX_PEAKS:
            return PEAK_TOO_SMALL
        if terms.flags & POST_ONLY and self._liquidity.offers_to(order):
            return WOULD_TRADE
        return NO_REASON

    def _modify(self, order: OwnOrder, change: Command) -> None:
        terms = order.terms
        change.side, change.peak = terms.side, terms.peak
        change.price = terms.price if change.price == NO_PRICE else change.price
        change.qty = change.qty or terms.qty
        stays = not order.is_queued or (change.price == terms.price and change.qty <= terms.qty)
        if not order.is_queued:
            change.flags &= ~POST_ONLY
        if (not stays or change.qty > terms.qty) and (reason := self._objection(OwnOrder(change))):
            self._blotter.note(REJECTED, change, reason)
            return
        terms.price, terms.qty = change.price, change.qty
        order.shown = min(order.shown, terms.qty)
        self._blotter.note(MODIFIED, terms, NO_REASON)
        if not stays:
            self.own.close(order)
            self.own.open(order)
            self._enter(order)

    def _cancel_all(self, request: Command) -> None:
        for order in list(self.own.by_name.values()):
            is_on_side = request.side == BOTH_SIDES or request.side == order.terms.side
            if is_on_side and request.client == order.terms.client:
                self.end(order, CANCELED, REQUESTED)

    def _enter(self, order: OwnOrder) -> None:
        terms = order.terms
        whole = terms.qty
        order.is_untried = self.is_halted
        if not self.is_halted:
            self._take(order)
        if not self.own.is_open(order):
            return
        if terms.price == NO_PRICE or terms.tif == IOC or terms.tif == FOK:
            self.end(order, CANCELED, UNFILLED)
        else:
            self._rest(order, whole - terms.qty)

    def _rest(self, order: OwnOrder, traded: i64) -> None:
        peak, qty = order.terms.peak, order.terms.qty
        order.shown = min(qty, peak - traded % peak) if peak else qty
        self.own.enqueue(order, self._blotter.seq + 1)

    def _take(self, order: OwnOrder) -> None:
        """Rule 7: walk the venue's orders."""
        terms = order.terms
        offers = self._liquidity.offers_to(order)
        rivals = self._own_rivals(order)
        if rivals and terms.stp & CANCEL_NEWEST:
            offers = [offer for offer in offers if not rivals[0].outranks(offer.key, offer.rank)]
        if terms.tif == FOK and sum([offer.shares for offer in offers]) < terms.qty:
            return
        for offer in offers:
            while rivals and rivals[0].outranks(offer.key, offer.rank):
                self.end(rivals.pop(0), CANCELED, SELF_TRADE)
            self._take_offer(order, offer)
        if rivals and terms.qty:
            self._prevent_self_trade(order, rivals)

    def _take_offer(self, order: OwnOrder, offer: Offer) -> None:
        self._liquidity.take(offer.id, offer.shares)
        self._fill(order, key_of(order.terms.side ^ 1, offer.key), offer.shares, False, offer.id)

    def _own_rivals(self, order: OwnOrder) -> list[OwnOrder]:
        """The same client's orders that it reaches, if it asks not to meet them."""
        terms = order.terms
        opposite = self.own.queues[terms.side ^ 1] if terms.stp else []
        return [o for o in opposite if o.terms.client == terms.client and order.reaches(o.key)]

    def _prevent_self_trade(self, order: OwnOrder, rivals: list[OwnOrder]) -> None:
        gives_way = order.terms.stp & CANCEL_NEWEST
        if order.terms.stp & CANCEL_OLDEST:
            for rival in rivals[:1] if gives_way else rivals:
                self.end(rival, CANCELED, SELF_TRADE)
        if gives_way:
            self.end(order, CANCELED, SELF_TRADE)

    def _fill(self, order: OwnOrder, price: i64, qty: i64, is_maker: bool, other_id: i64) -> None:
        self._blotter.fill(order.terms, price, qty, is_maker, other_id)
        self.last_price = price
        order.terms.qty -= qty
        if not order.terms.qty:
            self.own.close(order)
