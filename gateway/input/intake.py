"""The one way in for every file: decompress, decode, find the first record."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from shardmarket.gateway.input import decoding
from shardmarket.gateway.input.cutting import whole_lines
from shardmarket.gateway.input.recognition import find_first_record, is_binary_feed


class Intake(NamedTuple):
    format: str
    binary: bool
    first_line: int  # for binary input, the first byte's offset
    blocks: Iterator[bytes]  # whole lines of UTF-8, or pieces of binary input cut anywhere


def open_intake(
    chunks: Iterator[bytes],
    source: str,
    notify: Callable[[str], None],
    *,
    format_name: str | None,
    max_line_bytes: int,
    binary: bool = False,
    encoding: str | None = None,
) -> Intake:
    head, chunks = decoding.peek(decoding.decompressed(chunks, source))
    if binary or (format_name in (None, "feed") and is_binary_feed(head)):
        return Intake("feed", True, 0, filter(None, chunks))
    lines = whole_lines(decoding.as_text(chunks, encoding), max_line_bytes)
    lines = decoding.with_legacy_lines_recoded(lines, lambda text: notify(f"{source}: {text}"))
    first = find_first_record(lines, format_name, source, notify, max_line_bytes)
    return Intake(first.format, False, first.line, first.blocks)
