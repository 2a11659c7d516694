"""The native event stream: a JSON object a line."""

import json
from typing import Final, final

from mypy_extensions import i64

from shardmarket.core.commands import ANONYMOUS, MARKET
from shardmarket.core.events import ORDER_EVENT_NAMES, REASON_NAMES, REJECTED, TRADE, Event
from shardmarket.core.messages import Header, Reply
from shardmarket.reporter.listener import Context, Listener
from shardmarket.reporter.quoting import escaped

_TYPES: Final = [
    f',"type":"{ORDER_EVENT_NAMES.get(kind)}","symbol":"'.encode() for kind in range(REJECTED + 1)
]
_ENDINGS: Final = [f',"reason":"{name}"}}\n'.encode() if name else b"}\n" for name in REASON_NAMES]


@final
class JsonlWriter(Listener):
    def __init__(self, context: Context) -> None:
        super().__init__(context, context.options.format.writes)
        self._symbols: list[bytes] = []
        self._clients: list[bytes] = []

    def on_batch(self, header: Header, replies: list[Reply]) -> None:
        self._symbols.extend([escaped(name) for name in header.symbols])
        self._clients.extend([escaped(name) for name in header.clients])

    def on_event(self, event: Event) -> None:
        out = self.out
        out.put(b'{"seq":')
        out.number(self.context.first_seq + event.index)
        out.put(_TYPES[event.kind])
        out.put(self._symbols[event.symbol])
        if event.kind == TRADE:
            out.put(b'"')
            self._price_and_qty(event)
            out.put(b',"maker":')
            out.number(event.other_id)
            out.put(b',"taker":')
            out.number(event.id)
            self._client(b',"buyer":"', event.buyer)
            self._client(b',"seller":"', event.seller)
        else:
            out.put(b'","id":')
            out.number(event.id)
            if event.client != ANONYMOUS:
                self._client(b',"client":"', event.client)
            if event.kind != REJECTED:
                out.put(b',"side":"sell"' if event.side else b',"side":"buy"')
                self._price_and_qty(event)
        out.end_line(_ENDINGS[event.reason])

    def on_refusal(self, index: i64, order_id: i64, cause: str) -> bool:
        if not self.context.options.live:
            return False
        event = {
            "seq": self.context.first_seq + index,
            "type": "rejected",
            "symbol": "",
            "id": order_id,
            "reason": "invalid",
            "message": cause,
        }
        self.out.end_line(json.dumps(event, separators=(",", ":")).encode() + b"\n")
        return True

    def _price_and_qty(self, event: Event) -> None:
        out = self.out
        if event.price == MARKET:
            out.put(b',"qty":')
        else:
            out.put(b',"price":"')
            out.decimal(event.price, self.context.price_decimals)
            out.put(b'","qty":')
        out.number(event.qty)

    def _client(self, key: bytes, client: i64) -> None:
        self.out.put(key)
        self.out.put(self._clients[client])
        self.out.put(b'"')


def open_writer(context: Context) -> Listener:
    return JsonlWriter(context)
