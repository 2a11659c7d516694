"""One session's market data. A change only marks a book as due: its message is written when the
link has room, from the book as it is by then."""

from collections.abc import Callable
from functools import partial
from itertools import islice

from shardmarket.fix.out_of_turn import Channel, Turn
from shardmarket.fix.queries import market_data_request as reading
from shardmarket.fix.queries.book_view import BookView
from shardmarket.fix.queries.followed_books import Change
from shardmarket.fix.queries.market import QueriedMarket
from shardmarket.fix.queries.market_data_request import MarketDataTerms
from shardmarket.fix.queries.named_book import NamedBook
from shardmarket.fix.queries.reads import Books
from shardmarket.fix.queries.request import Refused, Request

_BOOKS_IN_A_QUESTION = 32
_LEVELS_IN_A_QUESTION = 4_096
_BYTES_TO_A_TRADE = 256  # of `max_unread_bytes`


class _Subscription:
    """A request for one snapshot is one too, until that has been written."""

    def __init__(self, request: Request, terms: MarketDataTerms) -> None:
        self.id, self.route, self.head = request.id, request.route, request.head
        self.terms = terms
        self.feeds: list[_Feed] = []
        self.may_lack_levels = terms.wants_whole_book  # and its client has not been told so


class _Feed:
    """One book of one subscription."""

    def __init__(
        self,
        subscription: _Subscription,
        named: NamedBook,
        market: QueriedMarket,
        on_change: Callable[["_Feed", Change], None],
    ) -> None:
        self.subscription = subscription
        self.named = named
        self.view = BookView(subscription.terms, named.echo)
        self.on_change = partial(on_change, self)
        self.book = market.followed.follow(named.name, self.on_change)
        self.missed_trades = 0


class Subscriptions:
    def __init__(self, market: QueriedMarket, channel: Channel) -> None:
        self._market = market
        self._settings = market.settings
        self._channel = channel
        self._by_id: dict[bytes, _Subscription] = {}  # those with updates
        self._feeds: dict[_Feed, None] = {}
        self._unstarted: dict[_Feed, None] = {}  # their books' depth has yet to come
        self._due: dict[_Feed, None] = {}  # in turn
        self._is_asking = False
        self._room_for_trades = self._settings.max_unread_bytes // _BYTES_TO_A_TRADE

    def take(self, request: Request) -> None:
        """Raises Malformed or Refused, and then nothing has changed."""
        if request.kind == reading.UNSUBSCRIBE:
            if request.id not in self._by_id:
                raise Refused("no subscription has this MDReqID")
            self._end(self._by_id[request.id])
            return
        terms = reading.read_terms(request, self._settings.depth_levels)
        books = reading.read_books(request, self._market.namer)
        if request.id in self._by_id:
            raise Refused("a subscription has this MDReqID already", reading.DUPLICATE_ID)
        if len(self._feeds) + len(books) > (most := self._settings.fix.max_subscriptions):
            cause = f"a session may follow at most {most:,} books (max_subscriptions)"
            raise Refused(cause, reading.NO_BANDWIDTH)
        subscription = _Subscription(request, terms)
        if terms.wants_updates:
            self._by_id[request.id] = subscription
        for named in books:
            feed = _Feed(subscription, named, self._market, self._on_change)
            subscription.feeds.append(feed)
            self._feeds[feed] = self._unstarted[feed] = None
        self._wait_to_ask()

    def refresh(self) -> None:
        """The client may have lost updates, so each book starts again from a snapshot."""
        for feed in self._feeds:
            if feed not in self._unstarted:
                feed.view.needs_snapshot = True
                self._mark(feed)

    def close(self) -> None:
        for feed in list(self._feeds):
            self._drop(feed)
        self._market.asking_line.leave(self._ask)

    def has_work(self) -> bool:
        return bool(self._due)

    def can_write(self) -> bool:
        return bool(self._due)

    def write(self, turn: Turn) -> None:
        feed = next(iter(self._due))
        del self._due[feed]
        subscription, view = feed.subscription, feed.view
        if self._market.namer.has_moved(feed.named):
            cause = b"book %b has gone to another instrument: ask again" % feed.named.name
            turn.send(b"Y", b"%b\x01281=0\x0158=%b" % (subscription.head, cause))
            self._end(subscription)
            return
        self._tell_what_is_left_out(feed, turn)
        waiting = len(view.trades)
        if message := view.next_message(feed.book.sides):
            turn.send(message[0], subscription.head + message[1])
        turn.spend(sum(subscription.terms.depths))
        self._room_for_trades += waiting - len(view.trades)
        if not subscription.terms.wants_updates:
            self._drop(feed)
        elif view.trades:
            self._due[feed] = None

    def _tell_what_is_left_out(self, feed: _Feed, turn: Turn) -> None:
        subscription, most = feed.subscription, self._settings.depth_levels
        sides = zip(feed.book.sides, subscription.terms.depths, strict=True)
        if subscription.may_lack_levels and any(
            len(side) == depth == most for side, depth in sides
        ):
            subscription.may_lack_levels = False
            news = b"only the best %d levels of a side are sent (depth_levels)" % most
            _announce(turn, subscription, b"Depth is limited", news)
        if missed := feed.missed_trades:
            feed.missed_trades = 0
            news = b"%d trades in %b were left out (max_unread_bytes)" % (missed, feed.named.name)
            _announce(turn, subscription, b"Trades were left out", news)

    def _on_change(self, feed: _Feed, change: Change) -> None:
        terms, view = feed.subscription.terms, feed.view
        trades = change.trades if terms.wants_trades else []
        if feed in self._unstarted or not terms.wants_updates:
            view.last_trade = trades[-1:] or view.last_trade
            return
        view.trades += trades
        self._room_for_trades -= len(trades)
        while self._room_for_trades < 0:
            view.trades.popleft()
            feed.missed_trades += 1
            self._room_for_trades += 1
        if trades or view.shows(change) or self._market.namer.has_moved(feed.named):
            self._mark(feed)

    def _mark(self, feed: _Feed) -> None:
        self._due[feed] = None
        self._channel.wake()

    def _wait_to_ask(self) -> None:
        if self._unstarted and not self._is_asking:
            self._market.asking_line.join(self._ask)

    def _ask(self) -> None:
        """The answer follows those of the entries that were sent before we asked for updates."""
        most = min(_BOOKS_IN_A_QUESTION, _LEVELS_IN_A_QUESTION // self._settings.depth_levels)
        feeds = list(islice(self._unstarted, max(most, 1)))
        self._is_asking = True
        names = [feed.named.name for feed in feeds]
        self._market.reads.ask_depth(names, partial(self._start, feeds))

    def _start(self, feeds: list[_Feed], books: Books) -> None:
        """A book that is left out had no orders when we asked, and updates have told the rest."""
        last_trades = {
            name: self._market.followed.take_snapshot(name, text) for name, text in books
        }
        for feed in feeds:
            if feed in self._unstarted:
                del self._unstarted[feed]
                if feed.subscription.terms.wants_trades:
                    feed.view.last_trade = last_trades.get(feed.named.name, feed.view.last_trade)
                self._mark(feed)
        self._is_asking = False
        self._wait_to_ask()
        self._market.asking_line.move_on()

    def _end(self, subscription: _Subscription) -> None:
        if subscription.terms.wants_updates:
            del self._by_id[subscription.id]
        for feed in subscription.feeds:
            if feed in self._feeds:
                self._drop(feed)

    def _drop(self, feed: _Feed) -> None:
        for each in self._feeds, self._unstarted, self._due:
            each.pop(feed, None)
        self._room_for_trades += len(feed.view.trades)
        self._market.followed.leave(feed.named.name, feed.on_change)


def _announce(turn: Turn, subscription: _Subscription, headline: bytes, news: bytes) -> None:
    fields = (subscription.route, headline, subscription.id, news)
    turn.send(b"B", b"%b\x01148=%b\x0133=1\x0158=MDReqID %b: %b" % fields)
