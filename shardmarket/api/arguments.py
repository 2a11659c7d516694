"""Checks the API's arguments. Each error names its argument."""

import operator
from decimal import Decimal
from typing import Any, Final, final

from mypy_extensions import i64

from shardmarket.config.limits import MAX_PRICE
from shardmarket.core.decimals import out_of_range, scaled_within
from shardmarket.errors import BadRecord
from shardmarket.gateway.names import check_name

PRICE_DECIMALS: Final = 8

_SMALL: Final = 1 << 60  # compared without making an object
_UNIT: Final = 100_000_000
_MOST_REMEMBERED: Final = 4096
_recent_prices: Final[dict[str, int]] = {}


def whole(name: str, value: Any, low: i64, high: i64) -> i64:
    if isinstance(value, bool):
        raise TypeError(f"{name} must be an int, not bool")
    number = value if isinstance(value, int) else _as_int(name, value, "an int")
    if -_SMALL < number < _SMALL and low <= i64(number) <= high:
        return number
    if not int(low) <= number <= int(high):
        raise out_of_range(name, number, low, high, 0)
    return number


def _as_int(name: str, value: Any, expected: str) -> int:
    """NumPy's integers, and the like."""
    if not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be {expected}, not {type(value).__name__}")
    return operator.index(value)


def scaled_price(price: Any) -> i64:
    if isinstance(price, bool):
        raise TypeError("price must be an int, str, Decimal or float, not bool")
    if isinstance(price, int):
        return whole("price", price, 1, MAX_PRICE // _UNIT) * _UNIT
    if isinstance(price, str):
        return _price_of_text(price)
    if isinstance(price, float):
        # Up to 15 digits, the nearest scaled integer that gives the float back is its repr.
        if 0.0 < price < 1e7 and float(scaled := i64(price * 1e8 + 0.5)) / 1e8 == price:
            return scaled
        return _price_of_text(repr(float(price)))
    if isinstance(price, Decimal):
        return _price_of_text(str(price))
    return scaled_price(_as_int("price", price, "an int, str, Decimal or float"))


def _price_of_text(text: str) -> i64:
    scaled = _recent_prices.get(text)
    if scaled is None:
        scaled = scaled_within("price", text.strip(), PRICE_DECIMALS, 1, MAX_PRICE)
        if len(_recent_prices) >= _MOST_REMEMBERED:
            _recent_prices.clear()
        _recent_prices[text] = scaled
    return scaled


def choice(name: str, value: Any, codes: dict[Any, int]) -> i64:
    code = codes.get(value.lower()) if isinstance(value, str) else None
    if code is None:
        raise BadRecord(f"{name} must be one of {', '.join(codes)}, not {value!r}")
    return code


@final
class Register:
    """Numbers the symbols or the clients of a `Market`. Number 0 is the empty name."""

    def __init__(self, kind: str, names: list[str], max_bytes: int) -> None:
        self.names: Final = names
        self._kind = kind
        self._numbers: dict[str, int] = {}
        self._max_bytes = max_bytes
        self._last_name: object = None  # calls tend to repeat a name
        self._last_number: i64 = -1

    def find(self, name: Any) -> i64:
        """The name's number, or -1."""
        if not isinstance(name, str):
            raise TypeError(f"{self._kind} must be a str, not {type(name).__name__}")
        if name is not self._last_name:
            self._last_name, self._last_number = name, self._numbers.get(name, -1)
        return self._last_number

    def number(self, name: Any) -> i64:
        number = self.find(name)
        if number < 0:
            check_name(self._kind, name.encode("utf-8", "surrogatepass"), self._max_bytes)
            number = self._last_number = self._numbers[name] = len(self.names)
            self.names.append(name)
        return number
