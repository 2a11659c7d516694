"""The latest depth of each book that some FIX client follows. It is parsed once for them all."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from shardmarket.fix.queries.market_time import MarketTime

Levels = list[tuple[bytes, bytes]]  # prices and sizes, best first

UNCHANGED = 1 << 62  # deeper than any level


class Change(NamedTuple):
    levels: tuple[int, ...]  # how many of the best bids, and offers, are as they were
    trades: list[bytes]  # the fields of each, from MDEntryPx on


class FollowedBook:
    def __init__(self) -> None:
        self.sides: list[Levels] = [[], []]  # replaced whole, so a follower may keep a former one
        self.followers: dict[Callable[[Change], None], None] = {}


class FollowedBooks:
    def __init__(self, time: MarketTime) -> None:
        self.by_name: dict[bytes, FollowedBook] = {}
        self._time = time

    def follow(self, name: bytes, on_change: Callable[[Change], None]) -> FollowedBook:
        """The book is right only once a question that is asked after this has been answered."""
        book = self.by_name.setdefault(name, FollowedBook())
        book.followers[on_change] = None
        return book

    def leave(self, name: bytes, on_change: Callable[[Change], None]) -> None:
        followers = self.by_name[name].followers
        del followers[on_change]
        if not followers:
            del self.by_name[name]

    def take_update(self, name: bytes, text: bytes) -> None:
        if book := self.by_name.get(name):
            update = json.loads(text)
            _change(book, update, [self._trade_fields(trade) for trade in update["trades"]])

    def take_snapshot(self, name: bytes, text: bytes) -> list[bytes]:
        """Its trades are no news. Returns the latest, if there has been one."""
        snapshot = json.loads(text)
        if book := self.by_name.get(name):
            _change(book, snapshot, [])
        return [self._trade_fields(trade) for trade in snapshot["trades"][-1:]]

    def _trade_fields(self, trade: dict[str, Any]) -> bytes:
        fields = f"\x01270={trade['price']}\x01271={trade['qty']}".encode()
        date, _, time = self._time.stamp(trade["time"]).partition(b"-")
        return b"%b\x01272=%b\x01273=%b" % (fields, date, time) if date else fields


def _change(book: FollowedBook, update: dict[str, Any], trades: list[bytes]) -> None:
    sides = [
        [(price.encode(), str(size).encode()) for price, size in update[side]]
        for side in ("bids", "asks")
    ]
    change = Change(tuple(map(_levels_alike, book.sides, sides)), trades)
    book.sides = sides
    for on_change in book.followers:
        on_change(change)


def _levels_alike(former: Levels, latest: Levels) -> int:
    if former == latest:
        return UNCHANGED
    differing = (
        at for at, pair in enumerate(zip(former, latest, strict=False)) if pair[0] != pair[1]
    )
    return next(differing, min(len(former), len(latest)))
