"""What few orders have, kept apart so that a plain order pays nothing for it."""

from typing import final

from mypy_extensions import i64

from shardmarket.core.commands import GTC, NO_PRICE


@final
class Extras:
    def __init__(self) -> None:
        self.peak: i64 = 0
        self.hidden: i64 = 0  # open shares besides those that the book shows
        self.is_waiting = False  # for its trigger or an auction, and so not in the book
        self.is_triggered = False  # it no longer queues with the other stops
        self.stop: i64 = NO_PRICE
        self.tif: i64 = GTC
