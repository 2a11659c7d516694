"""What subscribers are told of a symbol: trades, quote and depth, and nobody's name."""

import json
from typing import Any, Final, final

from librt.vecs import extend, vec
from mypy_extensions import i64

from shardmarket.core.commands import SIDE_NAMES
from shardmarket.core.decimals import to_text
from shardmarket.core.events import TRADE, Event
from shardmarket.core.messages import CHANGED_DEPTH, Depth, Header, Levels, Reply
from shardmarket.reporter.listener import Context, Listener
from shardmarket.reporter.statistics.bar import Bar

RECENT_TRADES: Final = 100

_Trade = tuple[int, int, int, int, int]  # its number in the symbol, time, price, qty, side
_CELLS: Final = 4  # of a trade in the ring; its place there tells its number


@final
class _Tape:
    def __init__(self) -> None:
        self.day = Bar()
        self._ring = vec[i64]()

    def add(self, trade: Event) -> None:
        self.day.add(trade.price, trade.qty)
        self.keep(self.day.trades, trade.time, trade.price, trade.qty, trade.side)

    def keep(self, number: i64, time: i64, price: i64, qty: i64, side: i64) -> None:
        at = (number - 1) % RECENT_TRADES * _CELLS
        while len(self._ring) <= at:
            self._ring = extend(self._ring, vec[i64]([0] * _CELLS))
        ring = self._ring
        ring[at], ring[at + 1], ring[at + 2], ring[at + 3] = time, price, qty, side

    def trade(self, number: i64) -> _Trade:
        ring, at = self._ring, (number - 1) % RECENT_TRADES * _CELLS
        return number, ring[at], ring[at + 1], ring[at + 2], ring[at + 3]

    def recent(self) -> list[_Trade]:
        last = int(self.day.trades)
        return [self.trade(n + 1) for n in range(max(0, last - RECENT_TRADES), last)]


@final
class MarketData(Listener):
    def __init__(self, context: Context) -> None:
        super().__init__(context, TRADE)
        self._tapes: list[_Tape | None] = []
        self._publishes = False
        self._fresh: dict[int, list[_Trade]] = {}

    def on_batch(self, header: Header, replies: list[Reply]) -> None:
        self._tapes.extend([None] * len(header.symbols))
        self._publishes = bool(header.asks & CHANGED_DEPTH)
        self._fresh = {}

    def on_event(self, event: Event) -> None:
        tape = self._tapes[event.symbol]
        if tape is None:
            tape = self._tapes[event.symbol] = _Tape()
        tape.add(event)
        if self._publishes:
            self._fresh.setdefault(event.symbol, []).append(tape.trade(tape.day.trades))

    def describe(self, depth: Depth, with_recent_trades: bool) -> tuple[bytes, bytes]:
        """The symbol's name and its JSON object, with this batch's trades or the latest ones."""
        symbol, bids, asks, _ = depth
        name = self.context.symbols[symbol]
        tape = self._tapes[symbol] or _Tape()
        trades = tape.recent() if with_recent_trades else self._fresh.get(symbol, [])
        fields = {
            "symbol": name.decode(),
            "bids": self._levels(bids),
            "asks": self._levels(asks),
            "trades": [
                {
                    "number": n,
                    "time": time,
                    "price": self._price(price),
                    "qty": qty,
                    "side": SIDE_NAMES[side],
                }
                for n, time, price, qty, side in trades
            ],
            "volume": tape.day.shares,
            "open": self._price(tape.day.open) if tape.day.trades else None,
            "last": self._price(tape.day.close) if tape.day.trades else None,
        }
        return name, json.dumps(fields, separators=(",", ":")).encode()

    def save(self) -> list[Any]:
        return [tape and [tape.day.save(), tape.recent()] for tape in self._tapes]

    def restore(self, saved: Any) -> None:
        for symbol, item in enumerate(saved):
            if item:
                tape = self._tapes[symbol] = _Tape()
                tape.day.restore(list(item[0]))
                for number, time, price, qty, side in item[1]:
                    tape.keep(number, time, price, qty, side)

    def _levels(self, levels: Levels) -> list[tuple[str, int]]:
        return [(self._price(price), shares) for price, shares in levels]

    def _price(self, price: int) -> str:
        return to_text(price, self.context.price_decimals)
