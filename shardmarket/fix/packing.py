"""The pieces that notes and orders are stored in. Changing them needs a new journal version."""

from typing import Final, final

from librt.strings import BytesWriter, read_i32_le, read_i64_le, write_i32_le
from mypy_extensions import i32, i64

_LONG: Final[i64] = 255  # as a length: the true one follows


def pack_text(out: BytesWriter, text: bytes) -> None:
    size: i64 = len(text)
    out.append(min(size, _LONG))
    if size >= _LONG:
        write_i32_le(out, i32(size))
    if size:
        out.write(text)


@final
class Unpacker:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at: i64 = 0

    def has_more(self) -> bool:
        return self._at < len(self._data)

    def byte(self) -> i64:
        self._at += 1
        return self._data[self._at - 1]

    def number(self) -> i64:
        self._at += 8
        return read_i64_le(self._data, self._at - 8)

    def text(self) -> bytes:
        size = self.byte()
        if size == _LONG:
            size = i64(read_i32_le(self._data, self._at))
            self._at += 4
        self._at += size
        return self._data[self._at - size : self._at]
