"""Reads the values of a flat JSON object in place, exactly and without building objects."""

import re

from librt.strings import read_i64_le
from mypy_extensions import i64

from shardmarket.core.decimals import scaled_within
from shardmarket.core.int_table import MISSING
from shardmarket.errors import BadRecord, quoted
from shardmarket.gateway.names import Names
from shardmarket.gateway.readers.scanner import NEWLINE, SPACE, Scanner, first_below, lowered


def take(line: Scanner, mark: i64) -> bool:
    if line.skip_blanks() != mark:
        return False
    line.at += 1
    return True


def syntax_error(line: Scanner, expected: str) -> BadRecord:
    rest = line.data[line.at : line.data.find(b"\n", line.at)]
    found = quoted(rest) if rest else "the end of the line"
    return BadRecord(f"not a JSON object on one line: expected {expected}, found {found}")


def wrong_value(line: Scanner, start: i64, field: str, expected: str) -> BadRecord:
    found = re.compile(rb'"[^"\n]*"?|[^,}\n]*').match(line.data, start)
    shown = quoted(found[0].strip() if found else b"")[1:-1] or "nothing"
    return BadRecord(f"'{field}' must be {expected}, not {shown}")


def literal(line: Scanner, text: bytes) -> bool:
    """Consume `true`, `false` or `null`, in any letter case, if that comes next."""
    size: i64 = len(text)
    if line.peek() | 0x20 != text[0] or line.data[line.at : line.at + size].lower() != text:
        return False
    line.at += size
    return True


def string(line: Scanner, field: str) -> bytes:
    start = line.at
    if line.peek() != ord('"'):
        raise wrong_value(line, start, field, "a string")
    escaped = False
    line.at += 1
    while line.peek() != ord('"'):
        if line.peek() == ord("\\"):
            escaped = True
            line.at += 1
        if line.peek() == NEWLINE:
            raise syntax_error(line, "a closing quote")
        line.at += 1
    line.at += 1
    if escaped:
        return _unescaped(line.data[start : line.at], field)
    return line.data[start + 1 : line.at - 1]


def _unescaped(token: bytes, field: str) -> bytes:
    import json

    try:
        text: str = json.loads(token)
        return text.encode()
    except ValueError:
        raise BadRecord(f"'{field}' has a bad escape: {quoted(token)}") from None


def short_string(line: Scanner) -> i64:
    """A string of up to seven plain bytes as one number, or 0 with nothing consumed."""
    if line.peek() != ord('"'):
        return 0
    window = read_i64_le(line.data, line.at + 1)
    bits = first_below(window, ord('"') + 1)
    letters = window & ((1 << bits) - 1)
    backslash_at = first_below(
        window << 8 ^ 0x5C5C5C5C5C5C5C01, 1
    )  # a byte on, to differ from none
    if not bits or window >> bits & 0xFF != ord('"') or 0 < backslash_at <= bits:
        return 0
    line.at += (bits >> 3) + 2
    return letters


def keyword(line: Scanner, field: str) -> i64:
    """A string in lower case, to compare with `word(...)`."""
    letters = short_string(line)
    if letters:
        return lowered(letters)
    return long_word(string(line, field))


def long_word(text: bytes) -> i64:
    """Like `word`, for the few keywords that are too long for it; 0 for any other."""
    text = text.lower()
    if text in (b"post_only", b"cancel_newest", b"cancel_oldest", b"cancel_both"):
        return -int.from_bytes(text[-6:], "little")
    return int.from_bytes(text, "little") if len(text) < 8 and b"\0" not in text else 0


def name(line: Scanner, names: Names) -> i64:
    start = line.at
    letters = short_string(line)
    number = names.short.get(letters)
    if number == MISSING:
        line.at = start
        number = names.cache(letters, string(line, names.kind))
    return number


def integer(line: Scanner, field: str, low: i64, high: i64) -> i64:
    start = line.at
    value = line.plain_number(0)
    if line.was_plain and low <= value <= high and _ends_value(line):
        return value
    line.at = start
    token = _bare_token(line)
    if not re.fullmatch(r"-?[0-9]+", token):
        raise wrong_value(line, start, field, "an integer")
    return scaled_within(f"'{field}'", token, 0, low, high)


def decimal(line: Scanner, field: str, decimals: i64, low: i64, high: i64) -> i64:
    """A string or a number, times 10 ** decimals."""
    start = line.at
    in_quotes = take(line, ord('"'))
    value = line.plain_number(decimals)
    closes = line.peek() == ord('"') if in_quotes else _ends_value(line)
    if line.was_plain and closes and low <= value <= high:
        line.at += i64(in_quotes)
        return value
    line.at = start
    text = string(line, field).decode("utf-8", "replace") if in_quotes else _bare_token(line)
    if not in_quotes and not re.match(r"-?[0-9]", text):
        raise wrong_value(line, start, field, "a string or a number")
    return scaled_within(f"'{field}'", text.strip(), decimals, low, high)


def _ends_value(line: Scanner) -> bool:
    byte = line.peek()
    return byte == ord(",") or byte == ord("}") or byte <= SPACE


def _bare_token(line: Scanner) -> str:
    start = line.at
    while not _ends_value(line):
        line.at += 1
    return line.data[start : line.at].decode("utf-8", "replace")
