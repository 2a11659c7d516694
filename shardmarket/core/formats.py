"""The rules of each format. Its reader and its writer are the modules of the same name."""

from typing import NamedTuple

from shardmarket.core import events


class Format(NamedTuple):
    name: str
    price_decimals: int  # prices are integers in units of 10 ** -price_decimals
    writes: int  # the kinds of event that its default output needs
    has_clients: bool = False
    has_ids: bool = True
    has_clock: bool = False  # records carry a time that never goes back
    time_decimals: int = 0
    gives_durations: bool = False  # an order states how long it lives, not until when
    is_venue_feed: bool = False  # the records tell what a venue did, so nothing is matched
    seller_sets_price: bool = False
    ranks_by_time: bool = False  # a stated time, not arrival, breaks ties at one price
    ids_per_side: bool = False
    lists_on_request: bool = False  # a record may ask for the books, highest price first
    lists_at_close: bool = False
    answers_errors: bool = False  # a bad record is a result, not a failure
    parses_in_parallel: bool = True  # no record's reading depends on an earlier one
    clock_rate: int = 0  # units of time in a second when served; 0 if it can't be served


_ORDER_LIFE = events.ACCEPTED | events.MODIFIED | events.CANCELED | events.EXPIRED

FORMATS = {
    entry.name: entry
    for entry in (
        Format(
            "day",
            0,
            0,
            has_clients=True,
            has_ids=False,
            has_clock=True,
            gives_durations=True,
            clock_rate=1,
        ),
        Format(
            "cross",
            5,
            events.TRADE | events.CANCELED | events.REJECTED | events.LISTED,
            lists_on_request=True,
            answers_errors=True,
            parses_in_parallel=False,
            clock_rate=1,
        ),
        Format(
            "inet",
            4,
            events.TRADE | events.BOOKED | events.CANCELED | events.REJECTED,
            ranks_by_time=True,
            ids_per_side=True,
        ),
        Format(
            "lua",
            8,
            events.TRADE,
            has_clients=True,
            has_ids=False,
            seller_sets_price=True,
            parses_in_parallel=False,
        ),
        Format(
            "feed",
            6,
            events.SAMPLE | events.REJECTED | events.LISTED,
            is_venue_feed=True,
            lists_at_close=True,
        ),
        Format(
            "lobster",
            4,
            events.SAMPLE | events.REJECTED | events.LEVEL,
            has_clock=True,
            time_decimals=9,
            is_venue_feed=True,
        ),
        Format(
            "jsonl",
            8,
            events.TRADE | events.REJECTED | _ORDER_LIFE,
            has_clients=True,
            has_clock=True,
            clock_rate=1000,
        ),
    )
}

# What the Python API reports, whatever the format.
API_EVENTS = FORMATS["jsonl"].writes
