"""Whether an order would fill whole, found without running it or walking the whole book."""

from mypy_extensions import i64

from shardmarket.core.commands import CANCEL_NEWEST, Command
from shardmarket.shards.book.books import Books


def can_fill(books: Books, taker: Command, reach: i64) -> bool:
    """`reach` is the worst key that it may trade with."""
    wanted, side = int(taker.qty), taker.side ^ 1
    if books.shares_within(taker.symbol, side, reach, wanted) < wanted:
        return False
    if not taker.stp:
        return True
    own = books.holdings().ladder(taker.client, taker.symbol, side)
    if own.best_key < reach:
        return True
    if not taker.stp & CANCEL_NEWEST:  # its own orders give way
        wanted += own.shares_within(reach, None)
        return books.shares_within(taker.symbol, side, reach, wanted) >= wanted
    wanted -= books.shares_within(taker.symbol, side, own.best_key + 1, wanted)
    # It stops at its own first order. An iceberg's next peak would be behind that.
    opposite = books.ladder(taker.symbol, side)
    return wanted <= 0 or books.shown_ahead(taker.client, opposite, own.best_key) >= wanted
