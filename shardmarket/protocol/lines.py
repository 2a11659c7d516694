"""Quick work on runs of whole lines, for both ends of a server's connections."""

import re
from collections.abc import Iterator
from typing import Final
from zlib import crc32

from librt.strings import read_i64_le
from mypy_extensions import i64

from shardmarket.core.eight_bytes import ONES

EMPTY_DIGEST: Final = 1 << 62

_LOW_BITS: Final = 0x7F7F7F7F7F7F7F7F


def count_lines(data: bytes) -> int:
    """`data.count(b"\\n")`, eight bytes at a time."""
    whole_words = i64(len(data)) & ~7
    count: i64 = 0
    for at in range(0, whole_words, 8):
        others = read_i64_le(data, at) ^ ONES * 10
        line_feeds = ~((others & _LOW_BITS) + _LOW_BITS | others) >> 7 & ONES
        count += line_feeds * ONES >> 56 & 15
    return int(count) + data[whole_words:].count(b"\n")


def last_lines(data: bytes, count: int) -> bytes:
    return b"\n".join(data.split(b"\n")[-count - 1 :])


def first_lines(data: bytes, count: int) -> bytes:
    end = 0
    while count and end < len(data):
        end, count = data.index(b"\n", end) + 1, count - 1
    return data[:end]


def extended_digest(digest: int, lines: bytes, max_line_bytes: int) -> int:
    """The low 32 bits are a CRC-32 of the lines, and the next 30 are of the first line's.

    A line that is too long is left out, since how much of it arrives depends on the link.
    """
    if _has_longer_line(lines, max_line_bytes):
        kept = [line for line in lines.split(b"\n")[:-1] if len(line) <= max_line_bytes]
        lines = b"".join([line + b"\n" for line in kept])
    if lines and digest == EMPTY_DIGEST:
        digest |= (crc32(lines[: lines.find(b"\n") + 1]) & 0x3FFFFFFF | 1) << 32
    return digest >> 32 << 32 | crc32(lines, digest & 0xFFFFFFFF)


def _has_longer_line(lines: bytes, size: int) -> bool:
    start = 0
    while len(lines) - start > size:
        start = lines.rfind(b"\n", start, start + size + 1) + 1
        if not start:
            return True
    return False


def split_controls(lines: bytes, control: re.Pattern[bytes]) -> Iterator[bytes]:
    """The runs of ordinary lines, with each line that `control` matches on its own between them.

    A control line starts with `@`, and looking for that byte is far quicker than a pattern is.
    """
    start = 0
    at = lines.find(b"@")
    while at >= 0:
        found = control.match(lines, at)
        if found:
            if start < at:
                yield lines[start:at]
            yield found[0]
            start = found.end()
        at = lines.find(b"@", max(at + 1, start))
    if start < len(lines):
        yield lines[start:]
