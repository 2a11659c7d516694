"""Drives the engine for `Market`, a call at a time: the gateway's and reporter's parts in small."""

from typing import Any, Final, final

from mypy_extensions import i64

from shardmarket.api.arguments import PRICE_DECIMALS, Register, choice, scaled_price, whole
from shardmarket.api.event import Decoder, Event
from shardmarket.config.limits import MAX_ID, MAX_QUANTITY, MAX_TIME
from shardmarket.config.settings import Settings
from shardmarket.core.commands import CANCEL, MODIFY, PASS, STP_NAMES, TIF_NAMES, Command
from shardmarket.core.events import EVENT_BYTES, NATIVE_EVENTS, TRADE
from shardmarket.core.formats import FORMATS
from shardmarket.core.options import ShardOptions
from shardmarket.errors import BadRecord, InputError
from shardmarket.gateway.router import time_goes_back
from shardmarket.reporter.statistics.ledger import Ledger
from shardmarket.shards.book.orders import NO_ORDER
from shardmarket.shards.engine import Engine
from shardmarket.shards.saving import restore_book, save_book

_HIGHEST_ID: Final[i64] = MAX_ID
_LOWEST_ID: Final[i64] = -MAX_ID
_TIFS: Final = {name: code for code, name in enumerate(TIF_NAMES)}
_STPS: Final = {name: code for code, name in enumerate(STP_NAMES) if name}


@final
class OrderEntry:
    """Arguments are all checked before anything changes."""

    def __init__(self, settings: Settings) -> None:
        decoder = Decoder()
        self.engine: Final = Engine(ShardOptions(FORMATS["jsonl"], NATIVE_EVENTS))
        self.ledger: Final = Ledger(settings.commission_rate)
        self.symbols: Final = Register("symbol", decoder.symbols, settings.max_name_bytes)
        self.clients: Final = Register("client", decoder.clients, settings.max_name_bytes)
        self.time: i64 = 0
        self._decoder: Final = decoder
        self._command: Final = Command()
        self._seq: i64 = 0
        self._highest_id: i64 = 0
        self._books: i64 = 0
        self.symbols.number("")
        self.clients.number("")

    def place(self, side: i64, symbol: Any, qty: Any, price: Any, terms: Any) -> list[Event]:
        given: dict[str, Any] = terms
        try:
            order = self._begin(given.pop("time", None) if given else None)
            order.side = side
            order.qty = whole("qty", qty, 1, MAX_QUANTITY)
            if price is not None:
                order.price = scaled_price(price)
            order_id = given.pop("id", None) if given else None
            client = given.pop("client", "") if given else ""
            for name, value in given.items():
                _set_term(order, name, value)
            self._name(order, symbol, self._next_id() if order_id is None else order_id, client)
        except BadRecord as fault:
            raise InputError(str(fault)) from None
        self._highest_id = max(self._highest_id, order.id)
        return self._obey(order)

    def amend(
        self, symbol: Any, order_id: Any, client: Any, price: Any, qty: Any, time: Any
    ) -> list[Event]:
        """Modify the order, or cancel it if neither `price` nor `qty` is given."""
        try:
            change = self._begin(time)
            change.op = CANCEL if price is None and qty is None else MODIFY
            if price is not None:
                change.price = scaled_price(price)
            if qty is not None:
                change.qty = whole("qty", qty, 1, MAX_QUANTITY)
            self._name(change, symbol, order_id, client)
        except BadRecord as fault:
            raise InputError(str(fault)) from None
        return self._obey(change)

    def advance(self, time: Any) -> list[Event]:
        try:
            command = self._begin(time)
        except BadRecord as fault:
            raise InputError(str(fault)) from None
        command.op = PASS
        return self._obey(command)

    def book_of(self, symbol: Any) -> i64:
        """The symbol's number, or 0 if it has no book. Asking makes none."""
        number = self.symbols.find(symbol)
        return number if 0 < number < self._books else i64(0)

    def find(self, symbol: Any, order_id: Any, client: Any) -> i64:
        probe = self._command
        probe.symbol = self.book_of(symbol)
        probe.client = self.clients.find(client)
        try:
            probe.id = whole("id", order_id, _LOWEST_ID, _HIGHEST_ID)
        except BadRecord:
            return NO_ORDER
        return self.engine.books.find(probe) if probe.symbol and probe.client >= 0 else NO_ORDER

    def save(self) -> dict[str, Any]:
        self._open_books()
        return {
            "seq": self._seq,
            "time": self.time,
            "highest_id": self._highest_id,
            "symbols": self.symbols.names,
            "clients": self.clients.names,
            "books": [save_book(self.engine.books, symbol) for symbol in range(self._books)],
            "ledger": self.ledger.save(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._seq, self.time, self._highest_id = saved["seq"], saved["time"], saved["highest_id"]
        for name in saved["symbols"]:
            self.symbols.number(name)
        for name in saved["clients"]:
            self.clients.number(name)
        self._open_books()
        for symbol, book in enumerate(saved["books"]):
            restore_book(self.engine.books, symbol, book)
        self.ledger.restore(saved["ledger"])

    def _next_id(self) -> int:
        return int(self._highest_id) + 1

    def _begin(self, time: Any) -> Command:
        command = self._command
        command.clear()
        command.time = self.time if time is None else whole("time", time, 0, MAX_TIME)
        if command.time < self.time:
            raise time_goes_back(self.time, command.time, 0)
        return command

    def _name(self, command: Command, symbol: Any, order_id: Any, client: Any) -> None:
        command.id = whole("id", order_id, _LOWEST_ID, _HIGHEST_ID)
        command.client = self.clients.number(client)
        command.symbol = self.symbols.number(symbol)
        if not command.symbol:
            raise BadRecord("symbol must not be empty")
        if command.symbol >= self._books:
            self._open_books()

    def _open_books(self) -> None:
        while self._books < len(self.symbols.names):
            self.engine.add_symbol()
            self._books += 1

    def _obey(self, command: Command) -> list[Event]:
        engine, decoder = self.engine, self._decoder
        command.seq = self._seq
        self._seq += 1
        self.time = command.time
        engine.move_clock(0, command.time)
        if command.op != PASS:
            engine.apply(command)
        engine.log.take_fills()
        data = engine.log.take_events()
        happened: list[Event] = []
        for at in range(0, i64(len(data)), EVENT_BYTES):
            happened.append(decoder.decode(data, at, command.seq, PRICE_DECIMALS))
            if decoder.packed.kind == TRADE:
                self.ledger.add(decoder.packed)
        return happened


def _set_term(order: Command, name: str, value: Any) -> None:
    if name == "tif":
        order.tif = choice(name, value, _TIFS)
    elif name == "post_only":
        if not isinstance(value, bool):
            raise TypeError(f"post_only must be a bool, not {type(value).__name__}")
        order.post_only = i64(value)
    elif name != "expires" and name != "stp":
        raise TypeError(f"unexpected keyword argument {name!r}")
    elif value is not None and name == "expires":
        order.expires = whole(name, value, 0, MAX_TIME)
    elif value is not None:
        order.stp = choice(name, value, _STPS)
