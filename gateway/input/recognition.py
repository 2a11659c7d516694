"""Finds the first record of a file: its format, and the title rows above it."""

import re
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

from shardmarket.core.formats import FORMATS
from shardmarket.errors import InputError, quoted
from shardmarket.gateway.input.row_index import without_row_index
from shardmarket.gateway.input.tidy import plain_text, readings

_MOST_TITLE_LINES = 200
_LONGEST_TITLE = 1000


_LOOKS = {name: rules.look for name, rules in FORMATS.items()}
# In any format: a number first, an action letter alone or before a number, or three numbers.
_DAMAGED = r"^[-+]?\d[\d.]*( |$)|^\w$|^\w{1,2} \S*\d( |$)|((^| )[$#]?-?\d[\d.]*(?= |$).*?){3}"
_HEADINGS = {
    "time": "time|timestamp",
    "client": "client|trader",
    "symbol": "symbol|ticker|equity",
    "price": "price|px",
    "quantity": "quantity|qty|shares|size",
    "duration": "duration",
    "id": "oid|ref|reference",
}


class FirstRecord(NamedTuple):
    format: str
    line: int
    blocks: Iterator[bytes]  # from that line on


def find_first_record(
    blocks: Iterator[bytes],
    name: str | None,
    source: str,
    notify: Callable[[str], None],
    max_line_bytes: int,
) -> FirstRecord:
    """Skip blank and title lines. With no `name`, the first records tell the format."""
    blocks = without_row_index(blocks, _is_indexed_record)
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
        if own := _own_header(texts, name):
            name, start = own
            break
        name = name or _recognise(texts, "record")
        start = _first_meant(texts, [name] if name else list(_LOOKS))
        # What looks like Lua may be a title too, so it doesn't settle the format.
        is_settled = start is not None and (name or _recognise(texts, "damaged") != "lua")
        if is_settled or len(lines) == _MOST_TITLE_LINES:
            break
    if start is None and all(not text or _headings(text) for text in texts):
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
    for number, text in enumerate(texts[: len(titles)], first_line):
        _check_header(text, name, f"{source}:{number}")
        if text:
            notify(f"{source}:{number}: skipped a title or header row: {quoted(text)}")
    rest = held[sum(len(line) + 1 for line in titles) :]
    return FirstRecord(name, first_line + len(titles), chain([rest] if rest else [], blocks))


def _is_indexed_record(line: bytes) -> bool:
    return bool(_recognise([_spaced(line[2:], _LONGEST_TITLE)], "record"))


def _own_header(texts: list[str], name: str | None) -> tuple[str, int] | None:
    """The format whose reader reads a header that stands above any record, and its place."""
    for at, text in enumerate(texts):
        for owner, look in _LOOKS.items():
            if look.header and name in (None, owner) and re.search(look.header, text, re.I):
                return owner, at
        if _recognise([text], "record"):
            break
    return None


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
    patterns = [
        pattern for name in names for pattern in (_LOOKS[name].record, _LOOKS[name].damaged)
    ] + [_DAMAGED]
    for at, text in enumerate(texts):
        # Damage to the first field can hide what the others are parted by.
        forms = [text, re.sub("[,;]", " ", text)] if len(re.findall("[,;]", text)) > 3 else [text]
        if any(re.search(pattern, form, re.IGNORECASE) for pattern in patterns for form in forms):
            return at
    return None


def _headings(text: str) -> list[str]:
    """The columns that a header row names, from the left; none if it is only a title."""
    words = re.findall("[a-z]+", text.lower())
    found = [
        name for word in words for name, known in _HEADINGS.items() if word in known.split("|")
    ]
    is_header = (
        {"price", "quantity"} <= set(found)
        and len(set(found)) > 2
        and not {"and", "by"} & set(words)
    )
    return list(dict.fromkeys(found)) if is_header else []


def _check_header(text: str, name: str, place: str) -> None:
    wanted = _LOOKS[name].columns.split()
    found = [column for column in _headings(text) if column in wanted]
    if found != sorted(found, key=wanted.index):
        raise InputError(
            f"{place}: this header has its columns in another order than the {name} format: "
            f"move them to {', '.join(sorted(found, key=wanted.index))}"
        )
