"""One session's queries, from its Logon to its end or its next Logon."""

from shardmarket.fix.codec import tags
from shardmarket.fix.codec.dictionary import VERSIONS
from shardmarket.fix.codec.message import Message
from shardmarket.fix.out_of_turn import Channel
from shardmarket.fix.queries import query_tags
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
        channel.sources += [self._subscriptions]

    def take(self, message: Message) -> bool:
        """False if it is no query. A refusal goes in turn, and is kept, as an order's is."""
        if message.text(tags.MSG_TYPE) not in query_tags.BY_TYPE:
            return False
        next_entry = self._market.next_entry
        try:
            if refusal := self._begin(Request(message, self._version)):
                next_entry.note(notes.SEND, self._trader, text=refusal)
        except Malformed as fault:
            next_entry.reject(self._trader, self._version, message, fault.reason, fault.tag)
        return True

    def on_resend_request(self, first: int) -> None:
        if first <= self._channel.last_answer:
            self._subscriptions.refresh()

    def close(self) -> None:
        self._subscriptions.close()

    def _begin(self, request: Request) -> bytes:
        """Returns the MsgType and fields of its refusal, if it is refused."""
        try:
            self._subscriptions.take(request)
        except Refused as refusal:
            reason = b"\x01281=" + refusal.reason if refusal.reason else b""
            return b"Y" + request.head + reason + refusal.text_field()
        return b""
