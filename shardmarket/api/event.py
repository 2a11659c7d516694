"""The event that the API returns."""

from decimal import Decimal
from typing import Any, Final, final

from mypy_extensions import i64

from shardmarket.api.exact import exact
from shardmarket.core import events
from shardmarket.core.commands import SIDE_NAMES
from shardmarket.core.events import EVENT_BYTES, ORDER_EVENT_NAMES, REASON_NAMES, REJECTED, TRADE

_TYPES: Final = [ORDER_EVENT_NAMES.get(kind, "") for kind in range(REJECTED + 1)]
_ORDER_FIELDS: Final = ("seq", "type", "symbol", "id", "client", "side", "price", "qty", "reason")
_TRADE_FIELDS: Final = (
    "seq",
    "type",
    "symbol",
    "price",
    "qty",
    "maker",
    "taker",
    "buyer",
    "seller",
)


@final
class Event:
    """Something that happened, with the fields of the `jsonl` format's event.

    A field that the type lacks is None, or 0 for `qty`. In a trade, `id`, `client` and `side`
    are the taker's.
    """

    def __init__(
        self, seq: int, packed: events.Event, symbol: str, client: str, other: str, decimals: int
    ) -> None:
        self.seq: Final = seq
        self.type: Final = _TYPES[packed.kind]
        self.symbol: Final = symbol
        self.id: Final[int] = packed.id
        self.client: Final = client
        self.qty: Final[int] = 0 if packed.kind == REJECTED else int(packed.qty)
        self.time: Final[int] = packed.time
        self._kind = packed.kind
        self._side = packed.side
        self._reason = packed.reason
        self._price = packed.price
        self._decimals = decimals
        self._maker = packed.other_id
        self._makers_client = other

    @property
    def side(self) -> str | None:
        return None if self._kind == REJECTED else SIDE_NAMES[self._side]

    @property
    def price(self) -> Decimal | None:
        has_price = self._price and self._kind != REJECTED
        return exact(self._price, self._decimals) if has_price else None

    @property
    def reason(self) -> str | None:
        return REASON_NAMES[self._reason] or None

    @property
    def maker(self) -> int | None:
        return int(self._maker) if self._kind == TRADE else None

    @property
    def taker(self) -> int | None:
        return self.id if self._kind == TRADE else None

    @property
    def buyer(self) -> str | None:
        return self._party(is_taker=not self._side)

    @property
    def seller(self) -> str | None:
        return self._party(is_taker=bool(self._side))

    def as_dict(self) -> dict[str, Any]:
        """The fields that the `jsonl` format would print, with the price as a Decimal."""
        if self._kind == TRADE:
            return {name: getattr(self, name) for name in _TRADE_FIELDS}
        fields = {name: getattr(self, name) for name in _ORDER_FIELDS}
        return {name: value for name, value in fields.items() if value or name in ("seq", "id")}

    def _party(self, is_taker: bool) -> str | None:
        if self._kind != TRADE:
            return None
        return self.client if is_taker else self._makers_client

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Event) and self.as_dict() == other.as_dict()

    def __hash__(self) -> int:
        return hash((self.seq, self.type, self.id))

    def __repr__(self) -> str:
        return f"Event({', '.join([f'{k}={v!r}' for k, v in self.as_dict().items()])})"

    def __reduce__(self) -> tuple[Any, ...]:
        numbers = self._kind, self._side, self._reason, self._price, self.qty, self.id, self._maker
        names = self.symbol, self.client, self._makers_client
        return _unpickled, (self.seq, self.time, numbers, names, self._decimals)


def _unpickled(seq: int, time: int, numbers: Any, names: Any, decimals: int) -> Event:
    packed = events.Event()
    packed.time = time
    packed.kind, packed.side, packed.reason, packed.price = numbers[:4]
    packed.qty, packed.id, packed.other_id = numbers[4:]
    return Event(seq, packed, names[0], names[1], names[2], decimals)


@final
class Decoder:
    """Turns the engine's packed events into the API's."""

    def __init__(self) -> None:
        self.symbols: Final[list[str]] = []
        self.clients: Final[list[str]] = []
        self.packed: Final = events.Event()  # the one last decoded

    def decode(self, data: bytes, at: i64, first_seq: i64, decimals: int) -> Event:
        packed = self.packed
        packed.unpack(data, at)
        client, other = self.clients[packed.client], self.clients[packed.other_client]
        seq = first_seq + packed.index
        return Event(seq, packed, self.symbols[packed.symbol], client, other, decimals)

    def decode_all(self, data: bytes, first_seq: i64, decimals: int) -> list[Event]:
        offsets = range(0, len(data), EVENT_BYTES)
        return [self.decode(data, at, first_seq, decimals) for at in offsets]
