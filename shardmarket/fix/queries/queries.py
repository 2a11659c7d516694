"""One session's queries, from its Logon to its end or its next Logon."""

from shardmarket.fix.codec import tags
from shardmarket.fix.codec.dictionary import VERSIONS
from shardmarket.fix.codec.message import Message
from shardmarket.fix.out_of_turn import Channel
from shardmarket.fix.queries import (
    market_data_request,
    mass_status,
    query_tags,
    security_list,
    trade_capture,
)
from shardmarket.fix.queries.answers import Answers
from shardmarket.fix.queries.market import QueriedMarket
from shardmarket.fix.queries.request import Malformed, Refused, Request
from shardmarket.fix.queries.subscriptions import Subscriptions
from shardmarket.fix.state import notes


class Queries:
    def __init__(self, market: QueriedMarket, channel: Channel) -> None:
        self._market = market
        self._channel = channel
        self._trader = channel.trader
        self._version = VERSIONS[channel.trader.begin_string]
        self._subscriptions = Subscriptions(market, channel)
        self._answers = Answers(channel)
        channel.sources += [self._subscriptions, self._answers]

    def take(self, message: Message) -> bool:
        """False if it is no query. A refusal goes in turn, and is kept, as an order's is."""
        if message.text(tags.MSG_TYPE) not in query_tags.BY_TYPE:
            return False
        next_entry = self._market.next_entry
        try:
            request = Request(message, self._version)
            self._begin(request)
        except Refused as refusal:
            for text in self._refusals(request, refusal):
                next_entry.note(notes.SEND, self._trader, text=text)
        except Malformed as fault:
            next_entry.reject(self._trader, self._version, message, fault.reason, fault.tag)
        return True

    def on_resend_request(self, first: int) -> None:
        if first <= self._channel.last_answer:
            self._subscriptions.refresh()

    def close(self) -> None:
        self._subscriptions.close()
        self._answers.close()

    def _begin(self, request: Request) -> None:
        if request.type == b"V":
            self._subscriptions.take(request)
        elif request.type == b"x":
            self._answers.add(security_list.SecurityList(request, self._market))
        elif request.type == b"AF":
            self._answers.add(mass_status.MassStatus(request, self._market))
        else:
            self._answers.add(trade_capture.TradeCapture(request, self._market, self._trader.name))

    def _refusals(self, request: Request, refusal: Refused) -> list[bytes]:
        """The MsgType and fields of each message that says so."""
        if request.type == b"V":
            return [market_data_request.refusal_of(request, refusal)]
        if request.type == b"x":
            return security_list.refusals_of(request, refusal, self._market.next_entry.unix_ms)
        if request.type == b"AF":
            return [mass_status.refusal_of(request, refusal)]
        return [trade_capture.refusal_of(request, refusal)]
