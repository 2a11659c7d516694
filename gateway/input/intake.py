"""The one way in for every file: decompress, decode, find the first record."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from shardmarket.core.format import Format
from shardmarket.core.formats import FORMATS
from shardmarket.gateway.input import decoding
from shardmarket.gateway.input.cutting import whole_lines
from shardmarket.gateway.input.recognition import find_first_record


class Intake(NamedTuple):
    format: str
    binary: bool
    first_line: int  # for binary input, the first byte's offset
    blocks: Iterator[bytes]  # whole lines of UTF-8, or pieces of binary input cut anywhere


def _is_told(rules: Format, binary: bool) -> bool:
    return binary and any(flag.name == "binary" for flag in rules.flags)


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
    for rules in [FORMATS[format_name]] if format_name else FORMATS.values():
        if rules.look.is_binary and (_is_told(rules, binary) or rules.look.is_binary(head)):
            return Intake(rules.name, True, 0, filter(None, chunks))
    lines = whole_lines(decoding.as_text(chunks, encoding), max_line_bytes)
    lines = decoding.with_legacy_lines_recoded(lines, lambda text: notify(f"{source}: {text}"))
    first = find_first_record(lines, format_name, source, notify, max_line_bytes)
    return Intake(first.format, False, first.line, first.blocks)
