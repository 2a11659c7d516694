"""The shares that each client has bought less sold in each symbol, and each symbol's last price."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.core.commands import NO_PRICE
from shardmarket.core.int_table import IntTable

_MOST_UNPOSTED: Final[i64] = 512
_FULL: Final[i64] = 1 << 62


@final
class Positions:
    """A limit may be set at any time, so these are kept from the start.

    Trades are posted many at a time, which lets the processor wait for their cells side by side.
    """

    def __init__(self) -> None:
        self._last_prices = vec[i64]()
        self._shares: Final = IntTable()  # by client << 32 | symbol
        self._carried: Final[dict[int, int]] = {}  # what a word had no room for
        self._symbols: dict[int, list[int]] | None = None  # by client, once asked for
        self._unposted: Final = vec[i64]([0] * _MOST_UNPOSTED)  # key, shares, key, shares...
        self._unposted_count: i64 = 0

    def add_symbol(self) -> None:
        self._last_prices = append(self._last_prices, NO_PRICE)

    def last_price(self, symbol: i64) -> i64:
        return self._last_prices[symbol]

    def set_last_price(self, symbol: i64, price: i64) -> None:
        self._last_prices[symbol] = price

    def add_trade(self, symbol: i64, buyer: i64, seller: i64, price: i64, qty: i64) -> None:
        self._last_prices[symbol] = price
        unposted, at = self._unposted, self._unposted_count
        unposted[at] = buyer << 32 | symbol
        unposted[at + 1] = qty
        unposted[at + 2] = seller << 32 | symbol
        unposted[at + 3] = -qty
        self._unposted_count = at + 4
        if self._unposted_count == _MOST_UNPOSTED:
            self._post()

    def of(self, client: i64, symbol: i64) -> int:
        self._post()
        key = client << 32 | symbol
        return int(self._shares.get_or(key, 0)) + self._carried.get(key, 0)

    def held_by(self, client: i64) -> list[tuple[int, int]]:
        """Symbol and shares, where those are not 0. The first call walks every position, once."""
        self._post()
        if self._symbols is None:
            self._symbols = {}
            for key in self._shares.keys():  # noqa: SIM118 (not a dict)
                self._symbols.setdefault(key >> 32, []).append(key & 0xFFFFFFFF)
        held = [(symbol, self.of(client, symbol)) for symbol in self._symbols.get(client, [])]
        return [(symbol, shares) for symbol, shares in held if shares]

    def restore(self, client: i64, symbol: i64, shares: int) -> None:
        if abs(shares) < int(_FULL):
            self._shares.add(client << 32 | symbol, shares)
        else:
            self._shares.add(client << 32 | symbol, 0)
            self._carried[client << 32 | symbol] = shares

    def by_symbol(self) -> dict[int, list[tuple[int, int]]]:
        """Client and shares, where those are not 0."""
        self._post()
        found: dict[int, list[tuple[int, int]]] = {}
        for key in self._shares.keys():  # noqa: SIM118 (not a dict)
            client, symbol = key >> 32, key & 0xFFFFFFFF
            if shares := self.of(client, symbol):
                found.setdefault(symbol, []).append((client, shares))
        return found

    def _post(self) -> None:
        unposted = self._unposted
        for at in range(0, self._unposted_count, 2):
            if self._symbols is not None and not self._shares.has(unposted[at]):
                self._symbols.setdefault(unposted[at] >> 32, []).append(unposted[at] & 0xFFFFFFFF)
            shares = self._shares.add(unposted[at], unposted[at + 1])
            if not -_FULL < shares < _FULL:
                self._shares.add(unposted[at], -shares)
                self._carried[unposted[at]] = self._carried.get(unposted[at], 0) + int(shares)
        self._unposted_count = 0
