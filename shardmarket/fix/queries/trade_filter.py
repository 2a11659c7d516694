"""Which fills a TradeCaptureReportRequest asks for."""

from typing import Any

from shardmarket.fix.codec import tags
from shardmarket.fix.codec.values import DAY_MS, date_at, timestamp_at
from shardmarket.fix.queries.market import QueriedMarket
from shardmarket.fix.queries.request import Refused, Request

_TRADE_DATE, _TRANSACT_TIME, _TRADE_REPORT_ID = 75, 60, 571
_NEVER = 1 << 63

# TradeRequestResult
_BAD_INSTRUMENT = b"1"
_BAD_TRANSPORT = b"4"
_BAD_KIND = b"8"
_REASONS = {453: b"3", 726: b"5"}


class TradeFilter:
    def __init__(self, request: Request, market: QueriedMarket) -> None:
        """Raises Malformed or Refused."""
        request.check_tags(_REASONS)
        kinds = {b"0": "all trades", b"1": "matched trades"}
        request.check_value(569, "TradeRequestType", kinds, _BAD_KIND)
        request.check_value(263, "SubscriptionRequestType", {b"0": "snapshot"})
        request.check_value(725, "ResponseTransportType", {b"0": "in band"}, _BAD_TRANSPORT)
        self._period = _period(request)
        if self._period and not market.time.is_utc:
            raise Refused("dates and times need a server started with --clock gateway")
        is_buy = request.side_filter()
        wanted = {
            "symbol": market.namer.filter_of(request, _BAD_INSTRUMENT),
            "side": None if is_buy is None else b"buy" if is_buy else b"sell",
            "id": request.values.get(tags.ORDER_ID),
            "number": request.values.get(_TRADE_REPORT_ID),
        }
        self._wanted = {
            key: value.decode(errors="replace") for key, value in wanted.items() if value
        }

    def takes(self, fill: dict[str, Any]) -> bool:
        if self._period and int(fill["time"]) not in self._period:
            return False
        return all(str(fill[key]) == value for key, value in self._wanted.items())


def _period(request: Request) -> range | None:
    """In milliseconds since 1970."""
    entries: list[dict[int, bytes]] = []
    for tag, value in request.fields:
        if tag in (_TRADE_DATE, _TRANSACT_TIME):
            if not entries or tag == _TRADE_DATE or tag in entries[-1]:
                entries.append({})
            entries[-1][tag] = value
    if not entries and request.values.get(580, b"0") == b"0":
        return None
    request.check_entries(580, len(entries))
    if len(entries) > 2:
        raise Refused("NoDates (580) must be 1 or 2")
    first, last = _span(entries[0]), _span(entries[-1])
    is_open_ended = len(entries) == 1 and _TRANSACT_TIME in entries[0]
    if last.stop <= first.start:
        raise Refused("the second date or time is before the first")
    return range(first.start, _NEVER if is_open_ended else last.stop)


def _span(entry: dict[int, bytes]) -> range:
    """A day, a second or a millisecond, as exact as it was given."""
    if time := entry.get(_TRANSACT_TIME):
        start = timestamp_at(time, 0, len(time))
        return range(start, start + (1 if b"." in time else 1_000))
    start = date_at(entry[_TRADE_DATE], 0, len(entry[_TRADE_DATE]))
    return range(start, start + DAY_MS)
