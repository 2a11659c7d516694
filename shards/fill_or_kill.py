"""Whether an order would fill whole, found without running it or walking the whole book."""

from mypy_extensions import i64

from shardmarket.core.commands import CANCEL_NEWEST, Command
from shardmarket.shards.book.books import Books


def can_fill(books: Books, taker: Command, reach: i64) -> bool:
    """`reach` is the worst key that it may trade with."""
    wanted = int(taker.qty)
    if _shares_within(books, taker, reach, wanted) < wanted:
        return False
    if not taker.stp:
        return True
    own = books.holdings().ladder(taker.client, taker.symbol, taker.side ^ 1)
    if own.best_key < reach:
        return True
    if not taker.stp & CANCEL_NEWEST:  # its own orders give way
        wanted += own.shares_within(reach, None)
        return _shares_within(books, taker, reach, wanted) >= wanted
    wanted -= _shares_within(books, taker, own.best_key + 1, wanted)
    return wanted <= 0 or _is_shown_ahead(books, taker, own.best_key, wanted)


def _shares_within(books: Books, taker: Command, reach: i64, enough: int) -> int:
    shown = books.ladder(taker.symbol, taker.side ^ 1).shares_within(reach, enough)
    if shown >= enough:
        return shown
    return shown + books.hidden(taker.symbol, taker.side ^ 1).shares_within(reach, enough - shown)


def _is_shown_ahead(books: Books, taker: Command, key: i64, wanted: i64) -> bool:
    """It stops at its own first order. An iceberg's next peak would be behind that."""
    orders = books.orders
    run = books.ladder(taker.symbol, taker.side ^ 1).run_for(key)
    level = run.find(key)
    if run.shares(level) <= wanted:
        return False
    maker = run.first(level)
    while wanted > 0 and orders.client(maker) != taker.client:
        wanted -= orders.qty(maker)
        maker = orders.next(maker)
    return wanted <= 0
