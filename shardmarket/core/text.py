"""An output buffer that formats numbers without making objects."""

from collections.abc import Callable
from typing import Final, final

from librt.strings import BytesWriter, write_u64_le
from mypy_extensions import i64, u64

_SPILL_BYTES: Final = 1 << 18
_EIGHT_DIGITS: Final[u64] = 100_000_000
_ONES: Final[u64] = 0x0101010101010101
_ASCII: Final[u64] = 0x3030303030303030
_LAST: Final[u64] = 1 << 56


@final
class Text:
    """Hands whole lines to `sink` when it grows large: one batch can ask for any amount."""

    def __init__(self, sink: Callable[[bytes], object]) -> None:
        self._buffer: Final = BytesWriter()
        self._sink = sink

    def put(self, text: bytes) -> None:
        self._buffer.write(text)

    def end_line(self, ending: bytes) -> None:
        """Add the last part of a line. It must include the line feed."""
        self._buffer.write(ending)
        if len(self._buffer) > _SPILL_BYTES:
            self.flush()

    def number(self, value: i64) -> None:
        if value < 0:
            self._buffer.append(ord("-"))
            value = -value
        self._whole(u64(value))

    def decimal(self, value: i64, decimals: i64, at_least: i64 = 0) -> None:
        """A scaled value, without the trailing zeros beyond `at_least` decimals."""
        if value < 0:
            self._buffer.append(ord("-"))
            value = -value
        digits = u64(value)
        while decimals >= at_least + 2 and digits % 100 == 0:
            digits //= 100
            decimals -= 2
        if decimals > at_least and digits % 10 == 0:
            digits //= 10
            decimals -= 1
        if not decimals:
            self._whole(digits)
            return
        unit: u64 = 1
        for _ in range(decimals):
            unit *= 10
        whole = digits // unit
        self._whole(whole)
        point: i64 = len(self._buffer)
        self._whole(unit + digits - whole * unit)  # the leading 1 keeps zeros, and then gives way
        self._buffer[point] = ord(".")

    def flush(self) -> None:
        if len(self._buffer):
            self._sink(self.take())

    def size(self) -> i64:
        return len(self._buffer)

    def take(self) -> bytes:
        data = self._buffer.getvalue()
        self._buffer.truncate(0)
        return data

    def _whole(self, value: u64) -> None:
        """A whole word is written and cut back: a branch on the length would be mispredicted."""
        if value >= _EIGHT_DIGITS:
            self._whole(value // _EIGHT_DIGITS)
            write_u64_le(self._buffer, digits_of(value % _EIGHT_DIGITS) | _ASCII)
            return
        digits = digits_of(value)
        marks = ((digits + 0x7F7F7F7F7F7F7F7F) >> 7 | _LAST) & _ONES  # not 0, or the last
        zero_bits = (marks & ~(marks - 1)) * 0x0008101820283038 >> 56 & 63
        end = len(self._buffer) + 8 - i64(zero_bits >> 3)
        write_u64_le(self._buffer, (digits | _ASCII) >> zero_bits)
        self._buffer.truncate(end)


def digits_of(value: u64) -> u64:
    """Eight digits, a byte each and the first in the lowest, split by fours, twos and ones."""
    fours = value // 10_000 | value % 10_000 << 32
    hundreds = fours * 10_486 >> 20 & 0x0000007F0000007F
    twos = hundreds | (fours - hundreds * 100) << 16
    tens = twos * 103 >> 10 & 0x000F000F000F000F
    return tens | (twos - tens * 10) << 8
