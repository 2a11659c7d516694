"""Answers a SecurityListRequest with the books' names, in fragments."""

from shardmarket.core.int_table import MISSING
from shardmarket.fix.out_of_turn import Turn
from shardmarket.fix.queries.answers import Answer
from shardmarket.fix.queries.market import QueriedMarket
from shardmarket.fix.queries.request import Refused, Request

_ONE, _ALL = b"0", b"4"  # SecurityListRequestType
_VALID, _UNSUPPORTED, _NONE_FOUND = 0, 1, 2  # SecurityRequestResult
_SYMBOLS_IN_A_MESSAGE = 100
_BYTES_IN_A_MESSAGE = 4_096  # of names, but for the last


class SecurityList(Answer):
    def __init__(self, request: Request, market: QueriedMarket) -> None:
        super().__init__(request)
        request.check_tags()
        request.check_value(559, "SecurityListRequestType", {_ONE: "a symbol", _ALL: "all"})
        request.check_value(263, "SubscriptionRequestType", {b"0": "snapshot"})
        self._name = market.namer.filter_of(request) if request.kind == _ONE else None
        self._symbols = market.next_entry.reader.symbols
        self._numbers: range | None = None  # of those yet to be listed
        self._total = 0

    def write(self, turn: Turn) -> None:
        if self._numbers is None:
            self._numbers = self._chosen()
            self._total = len(self._numbers)
        names, size = [], 0
        for number in self._numbers[:_SYMBOLS_IN_A_MESSAGE]:
            names.append(self._symbols.in_order[number])
            if (size := size + len(names[-1])) >= _BYTES_IN_A_MESSAGE:
                break
        self._numbers = self._numbers[len(names) :]
        self.is_done = not self._numbers
        fields = _start(self.head, turn.unix_ms, turn.trader.sent.next_seq)
        fields += b"\x01560=%d\x01393=%d" % (_VALID if names else _NONE_FOUND, self._total)
        fields += b"\x01893=Y" if self.is_done else b"\x01893=N"
        if names:
            fields += b"\x01146=%d\x0155=%b" % (len(names), b"\x0155=".join(names))
        turn.send(b"y", fields)

    def _chosen(self) -> range:
        if self._name is None:
            return range(1, len(self._symbols.in_order))
        number = self._symbols.find(self._name)
        return range(0) if number == MISSING else range(number, number + 1)


def refusals_of(request: Request, refusal: Refused, unix_ms: int) -> list[bytes]:
    """A SecurityList has no place for the cause, so a News gives it."""
    answer = _start(request.head + b"\x01560=%d" % _UNSUPPORTED, unix_ms, -request.seq)
    news = b"B%b\x01148=SecurityListRequest refused\x0133=1" % request.route
    return [b"y" + answer, news + refusal.text_field()]


def _start(head: bytes, unix_ms: int, number: int) -> bytes:
    """With a SecurityResponseID, from our MsgSeqNum or else from minus the client's."""
    return b"%b\x01322=%d%+d" % (head, unix_ms, number)
