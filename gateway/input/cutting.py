"""Cuts a stream of text into blocks of whole lines, each of which becomes a batch."""

import re
from collections.abc import Iterator

from shardmarket.core.format import Format

TYPICAL_LINE_BYTES = 32

_LISTINGS_IN_A_BLOCK = 8
_LISTING = rb"\n[^\n0-9Pp]*[Pp]"  # however untidy; every other record has an id first


def block_bytes(batch_size: int) -> int:
    """A block ends at the first line end past this many bytes, so 1 gives a line a block."""
    return (batch_size - 1) * TYPICAL_LINE_BYTES


class LineJoiner:
    """Holds the unfinished line between chunks. Of one that is too long it keeps the start."""

    def __init__(self, max_line_bytes: int) -> None:
        self._limit = max_line_bytes
        self._tail = b""
        self._discarding = False

    def feed(self, chunk: bytes) -> bytes:
        """The lines that the chunk completes."""
        if self._discarding:
            end = chunk.find(b"\n")
            if end < 0:
                return b""
            chunk = chunk[end + 1 :]
            self._discarding = False
        end = chunk.rfind(b"\n") + 1
        lines = self._tail + memoryview(chunk)[:end] if end else b""
        self._tail = chunk[end:] if end else self._tail + chunk
        if len(self._tail) > self._limit:
            lines += self._tail[: self._limit + 1] + b"\n"  # long enough to be refused at once
            self._tail = b""
            self._discarding = True
        return lines

    def finish(self) -> bytes:
        """A last line that had no line end."""
        tail, self._tail = self._tail, b""
        return tail + b"\n" if tail else b""


def whole_lines(chunks: Iterator[bytes], max_line_bytes: int) -> Iterator[bytes]:
    joiner = LineJoiner(max_line_bytes)
    yield from filter(None, map(joiner.feed, chunks))
    if last := joiner.finish():
        yield last


def batches_of(lines: bytes, rules: Format, batch_size: int) -> Iterator[bytes]:
    size = block_bytes(batch_size)
    start = 0
    while start < len(lines):
        # A little slack keeps a chunk that was read at the block size in one piece.
        fits = len(lines) - start <= size + size // 8
        end = len(lines) if fits else lines.find(b"\n", start + size) + 1 or len(lines)
        if rules.lists_on_request:
            end = _after_few_listings(lines, start, end)
        yield lines[start:end]
        start = end


def _after_few_listings(lines: bytes, start: int, end: int) -> int:
    """Two bytes can ask for every resting order, so a batch's answer needs its own bound."""
    for count, found in enumerate(re.compile(_LISTING).finditer(lines, start, end), 1):
        if count == _LISTINGS_IN_A_BLOCK:
            return found.start() + 1
    return end
