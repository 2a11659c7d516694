"""Reads what a MarketDataRequest asks for."""

from typing import NamedTuple

from shardmarket.errors import quoted
from shardmarket.fix.codec import tags
from shardmarket.fix.codec.dictionary import FIX_44
from shardmarket.fix.queries.named_book import BookNamer, NamedBook
from shardmarket.fix.queries.request import Refused, Request, check_repeats
from shardmarket.fix.state.instrument import Field

# SubscriptionRequestType
SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE = b"0", b"1", b"2"

# MDReqRejReason
UNKNOWN_SYMBOL = b"0"
DUPLICATE_ID = b"1"
NO_BANDWIDTH = b"2"
_BAD_KIND = b"4"
_BAD_DEPTH = b"5"
_BAD_UPDATE_TYPE = b"6"
_BAD_AGGREGATION = b"7"
_BAD_ENTRY_TYPE = b"8"
_BAD_IMPLICIT_DELETE = b"C"
_REASONS_IN_44 = {336: b"9", 386: b"9", 625: b"9", 546: b"A", 286: b"B"}

_KINDS = {SNAPSHOT: "snapshot", SUBSCRIBE: "subscribe", UNSUBSCRIBE: "unsubscribe"}
_UPDATE_TYPES = {b"0": "full refresh", b"1": "incremental"}
_BID, _OFFER, _TRADE = b"0", b"1", b"2"


class MarketDataTerms(NamedTuple):
    depths: tuple[int, int]  # of bids and of offers; 0 for a side that is not wanted
    wants_whole_book: bool
    wants_trades: bool
    wants_updates: bool
    is_incremental: bool


def read_terms(request: Request, depth_levels: int) -> MarketDataTerms:
    """Raises Malformed or Refused."""
    request.check_value(263, "SubscriptionRequestType", _KINDS, _BAD_KIND)
    request.require(264, 267, 146)
    types = [value for tag, value in request.fields if tag == 269]
    request.check_entries(267, len(types))
    request.check_tags(_REASONS_IN_44 if request.version is FIX_44 else {})
    for type in types:
        if type not in (_BID, _OFFER, _TRADE):
            cause = f"MDEntryType (269) must be 0 (bid), 1 (offer) or 2 (trade), not {quoted(type)}"
            raise Refused(cause, _BAD_ENTRY_TYPE)
    request.check_value(265, "MDUpdateType", _UPDATE_TYPES, _BAD_UPDATE_TYPE)
    if request.kind == SUBSCRIBE and 265 not in request.values:
        raise Refused("a subscription needs MDUpdateType (265)", _BAD_UPDATE_TYPE)
    request.check_value(266, "AggregatedBook", {b"Y": "an entry for each price"}, _BAD_AGGREGATION)
    request.check_value(547, "MDImplicitDelete", {b"N": "we send deletes"}, _BAD_IMPLICIT_DELETE)
    depth = request.count(264)
    if depth > depth_levels and (_BID in types or _OFFER in types):
        raise Refused(f"MarketDepth (264) can be at most {depth_levels} (depth_levels)", _BAD_DEPTH)
    bids, offers = (depth or depth_levels if side in types else 0 for side in (_BID, _OFFER))
    wants_updates, is_incremental = request.kind == SUBSCRIBE, request.values.get(265) == b"1"
    return MarketDataTerms(
        (bids, offers), not depth, _TRADE in types, wants_updates, is_incremental
    )


def read_books(request: Request, namer: BookNamer) -> list[NamedBook]:
    """One that is listed twice counts once. Raises Malformed or Refused."""
    instruments: list[list[Field]] = [[]]
    symbols = 0
    for field in request.instrument_fields():
        symbols += field[0] == tags.SYMBOL
        if symbols > len(instruments):
            instruments.append([])
        instruments[-1].append(field)
    request.check_entries(146, symbols)
    books: dict[bytes, NamedBook] = {}
    for fields in instruments:
        check_repeats(fields)
        book = namer.read(fields, request.version, UNKNOWN_SYMBOL)
        if books.setdefault(book.echo, book).name != book.name:
            cause = f"answers could not tell {quoted(book.name)} from another book of this request"
            raise Refused(cause, UNKNOWN_SYMBOL)
    return list(books.values())


def refusal_of(request: Request, refusal: Refused) -> bytes:
    reason = b"\x01281=" + refusal.reason if refusal.reason else b""
    return b"Y" + request.head + reason + refusal.text_field()
