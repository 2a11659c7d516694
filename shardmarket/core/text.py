"""An output buffer that formats numbers without making objects."""

from collections.abc import Callable
from typing import Final, final

from librt.strings import BytesWriter, write_u64_le
from mypy_extensions import i64, u64

from shardmarket.core.decimals import power_of_ten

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
        if not decimals:
            self._whole(u64(value))
            return
        whole = u64(value) // u64(power_of_ten(decimals))
        fraction = u64(value) - whole * u64(power_of_ten(decimals))
        self._whole(whole)
        end = len(self._buffer) + (at_least + 1 if at_least else i64(0))
        self._buffer.append(ord("."))
        while decimals > 8:
            decimals -= 8
            end = max(end, self._eight_decimals(fraction // u64(power_of_ten(decimals))))
            fraction %= u64(power_of_ten(decimals))
        end = max(end, self._eight_decimals(fraction * u64(power_of_ten(8 - decimals))))
        self._buffer.truncate(end)

    def flush(self) -> None:
        if len(self._buffer):
            self._sink(self.take())

    def size(self) -> i64:
        return len(self._buffer)

    def take(self) -> bytes:
        data = self._buffer.getvalue()
        self._buffer.truncate(0)
        return data

    def _eight_decimals(self, value: u64) -> i64:
        """Returns the buffer's length up to the last of them that is not 0, or 0 if all are."""
        digits = digits_of(value)
        end = len(self._buffer) + significant_bytes(digits)
        write_u64_le(self._buffer, digits | _ASCII)
        return end if digits else i64(0)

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


def significant_bytes(digits: u64) -> i64:
    """How many of eight digits are left without the trailing zeros."""
    kept = (digits + 0x7F7F7F7F7F7F7F7F) >> 7 & _ONES
    kept |= kept >> 8
    kept |= kept >> 16
    kept |= kept >> 32
    return i64(kept * _ONES >> 56 & 0xFF)
