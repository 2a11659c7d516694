"""An output buffer that formats numbers without making objects."""

from collections.abc import Callable
from typing import Final, final

from librt.strings import BytesWriter, write_u16_le, write_u32_le
from mypy_extensions import i64, u8, u16, u32, u64

_SPILL_BYTES: Final = 1 << 18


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
        if value >= 10_000:
            self._whole(value // 10_000)
            write_u32_le(self._buffer, u32(_four_digits(value % 10_000)))
            return
        digits = _four_digits(value)
        if value >= 1_000:
            write_u32_le(self._buffer, u32(digits))
        elif value >= 10:
            if value >= 100:
                self._buffer.append(u8(digits >> 8 & 0xFF))
            write_u16_le(self._buffer, u16(digits >> 16))
        else:
            self._buffer.append(u8(digits >> 24))


def _four_digits(value: u64) -> u64:
    """As ASCII, the first in the lowest byte. Both pairs are split into digits at once."""
    pairs = value // 100 | value % 100 << 16
    tens = pairs * 103 >> 10 & 0x000F000F
    return tens | (pairs - tens * 10) << 8 | 0x30303030
