"""What one client has been told of one book, and the message that brings it up to date."""

from collections import deque

from shardmarket.fix.queries.followed_books import Change, Levels
from shardmarket.fix.queries.market_data_request import MarketDataTerms

_TRADES_IN_A_MESSAGE = 100
_NEW, _CHANGE, _DELETE = 0, 1, 2  # MDUpdateAction
_TRADE = 2  # MDEntryType. Bids and offers are 0 and 1.


class BookView:
    """However far behind its client is, it holds one copy of the book."""

    def __init__(self, terms: MarketDataTerms, echo: bytes) -> None:
        self.needs_snapshot = True
        self.last_trade: list[bytes] = []  # from before it began, for the first snapshot
        self.trades: deque[bytes] = deque()  # yet to be told
        self._terms = terms
        self._echo = echo
        self._told: list[Levels] = [[], []]

    def shows(self, change: Change) -> bool:
        bids, offers = self._terms.depths
        return change.levels[0] < bids or change.levels[1] < offers

    def next_message(self, sides: list[Levels]) -> tuple[bytes, bytes] | None:
        """Its type, and its fields after the MDReqID. There may be nothing to say."""
        former = self._told
        self._told = [side[:depth] for side, depth in zip(sides, self._terms.depths, strict=True)]
        if self.needs_snapshot:
            trades, self.last_trade, self.needs_snapshot = self.last_trade, [], False
            return self._snapshot(trades)
        count = min(len(self.trades), _TRADES_IN_A_MESSAGE)
        trades = [self.trades.popleft() for _ in range(count)]
        if not trades and former == self._told:
            return None
        return (
            self._increment(former, trades)
            if self._terms.is_incremental
            else self._snapshot(trades)
        )

    def _snapshot(self, trades: list[bytes]) -> tuple[bytes, bytes]:
        entries = [
            b"\x01269=%d\x01270=%b\x01271=%b" % (side, price, size)
            for side, levels in enumerate(self._told)
            for price, size in levels
        ]
        entries += [b"\x01269=%d%b" % (_TRADE, trade) for trade in trades]
        return b"W", self._echo + _group(entries)

    def _increment(self, former: list[Levels], trades: list[bytes]) -> tuple[bytes, bytes]:
        """Deletes come first, so that the client's book is never deeper than it asked."""
        entries = [self._entry(_NEW, _TRADE, trade) for trade in trades]
        others = []
        for side, levels in enumerate(self._told):
            sizes = dict(former[side])
            for price, size in levels:
                if (was := sizes.pop(price, None)) != size:
                    fields = b"\x01270=%b\x01271=%b" % (price, size)
                    others.append(self._entry(_CHANGE if was else _NEW, side, fields))
            entries += [self._entry(_DELETE, side, b"\x01270=" + price) for price in sizes]
        return b"X", _group(entries + others)

    def _entry(self, action: int, type: int, fields: bytes) -> bytes:
        return b"\x01279=%d\x01269=%d%b%b" % (action, type, self._echo, fields)


def _group(entries: list[bytes]) -> bytes:
    return b"\x01268=%d%b" % (len(entries), b"".join(entries))
