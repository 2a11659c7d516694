"""Finds the first record of a file: its format, and the title rows above it."""

import re
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

from shardmarket.errors import InputError, quoted
from shardmarket.gateway.tidy import plain_text, readings

_MOST_TITLE_LINES = 200
_LONGEST_TITLE = 1000


class _Look(NamedTuple):
    """Patterns for a line whose fields are joined by single spaces, in any letter case."""

    record: str  # surely a record of this format
    damaged: str  # meant as one
    quantity_first: bool | None = None  # in a header row, quantity stands left of price


_LOOKS = {
    "day": _Look(
        r"^\d+ .+ (buy|sell) .+ \S+ \S+ -?\d", r"\b(buy|sell) \S+ [$#]?\d|\$\d.*#\d", False
    ),
    "jsonl": _Look(r'^\{ ?"', r'[{}]|^\[|": ?\S'),
    "lua": _Look(
        r"\b(Buy|Sell)Order\b", r"""^--|[({=]\s*[^\s;,]|[({]$|\brequire\b|^(do|repeat)$"""
    ),
    "cross": _Look(r"^(o \d+ \S+ [bs] |x \d+$|p$)", r"^[oxp] |\b[bs] #?\d+ ", True),
    "inet": _Look(r"^[a-z] \S+ [ac] [bs] #?\d+ ", r"\b[ac] [bs] |\b[bs] #?\d+ ", True),
    "feed": _Look(r"^(a \d+ [bs] \S+ |x \d+ \S+$|[tcr] \d+ \S+ #?\d)", r"\b[bs] \S+ #?\d+ ", True),
    "lobster": _Look(r"^[\d.]+ [1-7] -?\d+ \d+ -?\d+ -?1\b", r"\d \d+ -?\d", True),
}
# In any format: a number first, an action letter alone or before a number, or three numbers.
_DAMAGED = r"^[-+]?\d[\d.]*( |$)|^\w$|^\w{1,2} \S*\d\d*( |$)|((^| )[$#]?-?\d[\d.]*(?= |$).*?){3}"
_PRICE_HEADING = r"\b(price|px)\b"
_QUANTITY_HEADING = r"\b(quantity|qty|shares|size)\b"


class FirstRecord(NamedTuple):
    format: str
    line: int
    blocks: Iterator[bytes]  # from that line on


def is_binary_feed(head: bytes) -> bool:
    """Whether a file starts like a packed feed message, and unlike text in any encoding."""
    return b"\0" in head and bool(re.match(rb"A....[BS][!-~]|[XTCR]....[!-~]", head, re.DOTALL))


def find_first_record(
    blocks: Iterator[bytes],
    name: str | None,
    source: str,
    notify: Callable[[str], None],
    max_line_bytes: int,
) -> FirstRecord:
    """Skip blank and title lines. With no `name`, the first records tell the format."""
    first_line = 1
    held = b""
    lines: list[bytes] = []
    texts: list[str] = []
    start = None
    for block in blocks:
        if not held:
            body = block.lstrip(b"\n")
            first_line += len(block) - len(body)
            block = body
        held += block
        lines = held.split(b"\n", _MOST_TITLE_LINES)[:-1]
        texts += [_spaced(line, max_line_bytes) for line in lines[len(texts) :]]
        name = name or _recognise(texts, "record")
        start = _first_meant(texts, [name] if name else list(_LOOKS))
        # What looks like Lua may be a title too, so it doesn't settle the format.
        is_settled = start is not None and (name or _recognise(texts, "damaged") != "lua")
        if is_settled or len(lines) == _MOST_TITLE_LINES:
            break
    if start is None and all(not text or _is_header(text) for text in texts):
        start = len(lines)  # a table with no rows
        name = name or "day"
    name = name or _recognise(texts, "damaged")
    if not name:
        at = next(at for at, text in enumerate(texts) if text)
        fault = "line is too long to" if len(lines[at]) > max_line_bytes else "can't"
        raise InputError(
            f"{source}:{first_line + at}: {fault} tell the format from {quoted(lines[at])}; "
            f"name it with --format ({', '.join(sorted(_LOOKS))})"
        )
    titles = lines[: start or 0]  # with no record below them they are bad records, not titles
    _report_titles(texts[: len(titles)], name, source, first_line, notify)
    rest = held[sum(len(line) + 1 for line in titles) :]
    return FirstRecord(name, first_line + len(titles), chain([rest] if rest else [], blocks))


def _report_titles(
    titles: list[str], name: str, source: str, first_line: int, notify: Callable[[str], None]
) -> None:
    for number, text in enumerate(titles, first_line):
        if _is_header(text) and _LOOKS[name].quantity_first is (not _has_quantity_first(text)):
            raise InputError(
                f"{source}:{number}: this header has price and quantity in the other order "
                f"than the {name} format; swap the columns"
            )
        if text:
            notify(f"{source}:{number}: skipped a title or header row: {quoted(text)}")


def _spaced(line: bytes, max_line_bytes: int) -> str:
    if len(line) > min(max_line_bytes, _LONGEST_TITLE):
        return _spaced(line[:60], 60) + " 0 0 0"  # makes it a damaged record, and no title
    text = plain_text(line)
    if text.startswith(("{", "--")) or "Order{" in text:
        return " ".join(text.split())
    ways = readings(line)
    return " ".join(ways[0]) if ways else ""


def _recognise(texts: list[str], pattern: str) -> str | None:
    for text in texts:
        for name, look in _LOOKS.items():
            if re.search(getattr(look, pattern), text, re.IGNORECASE):
                return name
    return None


def _first_meant(texts: list[str], names: list[str]) -> int | None:
    patterns = [pattern for name in names for pattern in _LOOKS[name][:2]] + [_DAMAGED]
    for at, text in enumerate(texts):
        if any(re.search(pattern, text, re.IGNORECASE) for pattern in patterns):
            return at
    return None


def _is_header(text: str) -> bool:
    return all(re.search(word, text, re.IGNORECASE) for word in (_PRICE_HEADING, _QUANTITY_HEADING))


def _has_quantity_first(header: str) -> bool:
    return bool(re.search(f"{_QUANTITY_HEADING}.*{_PRICE_HEADING}", header, re.IGNORECASE))
