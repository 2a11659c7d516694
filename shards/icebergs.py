"""Icebergs: orders that show one peak at a time."""

from mypy_extensions import i64

from shardmarket.shards.book.books import Books
from shardmarket.shards.order_rules import first_peak


def submerge(books: Books, slot: i64, peak: i64, traded: i64) -> None:
    """Hide all of a newly resting order but what is left of its peak."""
    books.set_peak(slot, peak)
    _show_only(books, slot, first_peak(peak, traded))


def fill(books: Books, slot: i64, qty: i64) -> None:
    """Trade shown shares. When they are used up, the next peak joins the back of the level."""
    left = books.orders.qty(slot) - qty
    books.reduce(slot, qty)
    if left:
        _show_only(books, slot, left)
    else:
        show_full_peak(books, slot)
        books.send_to_back(slot)


def show_full_peak(books: Books, slot: i64) -> None:
    _show_only(books, slot, books.orders.extras(slot).peak)


def _show_only(books: Books, slot: i64, shares: i64) -> None:
    orders = books.orders
    if change := min(shares, orders.open_qty(slot)) - orders.qty(slot):
        books.show(slot, change)
