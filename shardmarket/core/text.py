"""An output buffer that formats numbers without making objects."""

from collections.abc import Callable
from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

_SPILL_BYTES: Final = 1 << 18
_ZERO: Final = 48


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
        self._whole(value)

    def decimal(self, value: i64, decimals: i64, at_least: i64 = 0) -> None:
        """A scaled value, without the trailing zeros beyond `at_least` decimals."""
        if value < 0:
            self._buffer.append(ord("-"))
            value = -value
        while decimals > at_least and value % 10 == 0:
            value //= 10
            decimals -= 1
        if not decimals:
            self._whole(value)
            return
        unit: i64 = 1
        for _ in range(decimals):
            unit *= 10
        whole = value // unit
        self._whole(whole)
        point: i64 = len(self._buffer)
        self._whole(unit + value - whole * unit)  # the leading 1 keeps zeros, and then gives way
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

    def _whole(self, value: i64) -> None:
        if value >= 10000:
            self._whole(value // 10000)
            value %= 10000
            self._pair(value // 100)
            self._pair(value % 100)
        elif value >= 100:
            self._whole(value // 100)
            self._pair(value % 100)
        elif value >= 10:
            self._pair(value)
        else:
            self._buffer.append(u8(_ZERO + value))

    def _pair(self, value: i64) -> None:
        self._buffer.append(u8(_ZERO + value // 10))
        self._buffer.append(u8(_ZERO + value % 10))
