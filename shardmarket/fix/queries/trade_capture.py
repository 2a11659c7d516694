"""Answers a TradeCaptureReportRequest from the client's own fills, a page at a time."""

from collections import deque
from typing import Any

from shardmarket.fix.out_of_turn import Turn
from shardmarket.fix.queries.answers import Answer
from shardmarket.fix.queries.market import QueriedMarket
from shardmarket.fix.queries.reads import FillPage
from shardmarket.fix.queries.request import Refused, Request
from shardmarket.fix.queries.trade_filter import TradeFilter

_ACCEPTED, _COMPLETED, _REJECTED = 0, 1, 2  # TradeRequestStatus
_SUCCESS, _OTHER = b"0", b"99"  # TradeRequestResult
_KINDS = b"0 1 2 3 4".split()  # all that the standard has


class TradeCapture(Answer):
    """The fills are read twice, since the acknowledgement gives the number that match."""

    def __init__(self, request: Request, market: QueriedMarket, client: bytes) -> None:
        super().__init__(request)
        self._filter = TradeFilter(request, market)
        self._kind = request.kind
        self._market = market
        self._client = client
        self._is_counting = True
        self._is_reading = False
        self._after = 0  # the number of the last fill read
        self._last: int | None = None  # fills made since the first page are left for next time
        self._lacking = 0
        self._fault = ""
        self._total = self._reported = 0
        self._matches: deque[dict[str, Any]] = deque()  # of the latest page

    def can_write(self) -> bool:
        return not self._is_reading

    def write(self, turn: Turn) -> None:
        if self._fault:
            self.is_done = True
            turn.send(b"AQ", _ack(self.head, self._kind, _OTHER, _REJECTED, self._fault))
        elif self._is_counting and self._after == self._last:
            self._acknowledge(turn)
        elif self._matches:
            self._report(self._matches.popleft(), turn)
        elif self._after == self._last:
            self._fault = "some of these fills were removed while they were being read"
        else:
            self._is_reading = True
            self._market.asking_line.join(self._ask)

    def give_up(self) -> None:
        self.is_done = True
        self._market.asking_line.leave(self._ask)

    def _ask(self) -> None:
        self._market.reads.ask_fills(self._client, self._after, self._on_page)

    def _on_page(self, page: FillPage) -> None:
        last = self._last = page.last if self._last is None else self._last
        fills = [fill for fill in page.fills if fill["number"] <= last]
        matches = list(filter(self._filter.takes, fills))
        before, self._after = self._after, fills[-1]["number"] if fills else last
        self._fault = page.fault
        if self._is_counting:
            self._total += len(matches)
            self._lacking += self._after - before - len(fills)
        else:
            self._matches += matches
        has_more = self._after < last and not self.is_done
        self._is_reading = self._is_counting and has_more
        if self._is_reading:
            self._market.asking_line.join(self._ask)
        self._market.asking_line.move_on()

    def _acknowledge(self, turn: Turn) -> None:
        remarks = []
        if self._lacking:
            remarks.append(f"this data folder lacks {self._lacking} earlier fills of yours")
        if self._total and not self._market.time.is_utc:
            remarks.append("without --clock gateway, 75 and 60 give the time of the report")
        status = _ACCEPTED if self._total else _COMPLETED
        fields = _ack(self.head, self._kind, _SUCCESS, status, "; ".join(remarks))
        turn.send(b"AQ", fields + b"\x01748=%d" % self._total)
        self._is_counting, self._after, self.is_done = False, 0, not self._total

    def _report(self, fill: dict[str, Any], turn: Turn) -> None:
        self._reported += 1
        self.is_done = self._reported == self._total
        time = (self._market.time.stamp(fill["time"]) or turn.now).decode()
        fields = {
            571: fill["number"],
            748: self._total,
            912: "Y" if self.is_done else "N",
            570: "N",
            55: fill["symbol"],
            32: fill["qty"],
            31: fill["price"],
            75: time.partition("-")[0],
            60: time,
            552: 1,
            54: 1 if fill["side"] == "buy" else 2,
            37: fill["id"],
            12: fill["fee"],
            13: 3,  # an amount, and not a rate
        }
        text = "".join(f"\x01{tag}={value}" for tag, value in fields.items())
        turn.send(b"AE", self.head + text.encode())


def refusal_of(request: Request, refusal: Refused) -> bytes:
    kind = request.kind if request.kind in _KINDS else _KINDS[0]
    return b"AQ" + _ack(request.head, kind, refusal.reason or _OTHER, _REJECTED, str(refusal))


def _ack(head: bytes, kind: bytes, result: bytes, status: int, text: str) -> bytes:
    """The standard requires a Symbol in it."""
    fields = b"%b\x01569=%b\x01749=%b\x01750=%d\x0155=[N/A]" % (head, kind, result, status)
    return fields + b"\x0158=" + text.encode() if text else fields
