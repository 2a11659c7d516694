"""Reads the fields of a line from left to right. Every line format is written on this."""

import re
from typing import Final, final

from librt.strings import read_i64_le
from mypy_extensions import i64

from shardmarket.decimals import scaled_within
from shardmarket.errors import BadRecord, quoted
from shardmarket.gateway.names import Names
from shardmarket.table import MISSING

NEWLINE: Final = 10
SPACE: Final = 32
COMMA: Final = 44
TIDIED: Final = 31  # separates the fields of a line that `tidy` has split
PADDING: Final = b"\n\n\n\n\n\n\n\n"  # lets a whole word be read at a block's last byte

_TAB: Final = 9
_QUOTE: Final = 34
_MINUS: Final = 45
_POINT: Final = 46
_ZERO: Final = 48
_SAFE_DIGITS: Final = 18

_SEVEN_ONES: Final = 0x01010101010101
_SEVEN_HIGH_BITS: Final = 0x80808080808080
_SEVEN_BYTES: Final = 0xFFFFFFFFFFFFFF


def word(keyword: str) -> i64:
    """What `Scanner.keyword` returns for a keyword of up to six letters."""
    return int.from_bytes(keyword.lower().encode(), "little")


@final
class Scanner:
    """Each method reads one field and steps to the next, or raises BadRecord."""

    def __init__(self, data: bytes, separator: i64) -> None:
        self.data: Final = data + PADDING
        self.at: i64 = 0
        self.separator: Final[i64] = separator
        self.was_plain = True
        self._field_at: i64 = 0

    def peek(self) -> i64:
        return self.data[self.at]

    def skip(self, mark: i64) -> None:
        """Step over an optional mark, such as `$`."""
        if self.peek() == mark:
            self.at += 1

    def at_end(self) -> bool:
        return self.peek() == NEWLINE

    def end(self) -> None:
        if not self.at_end():
            rest = self.data[self.at : self.data.find(b"\n", self.at)].replace(b"\x1f", b" ")
            raise BadRecord(f"too many fields: {quoted(rest)} is left over")

    def integer(self, field: str, low: i64, high: i64) -> i64:
        start = self.at
        negative = self.peek() == _MINUS
        value = self._digits(start + i64(negative), 0)
        digits = self.at - start - i64(negative)
        if negative:
            value = -value
        if 0 < digits <= _SAFE_DIGITS and low <= value <= high and self._step_to_next():
            return value
        return self._unusual_number(field, start, 0, low, high)

    def decimal(self, field: str, decimals: i64, low: i64, high: i64) -> i64:
        """A number with up to `decimals` decimals, times 10 ** decimals."""
        start = self.at
        value = self.plain_number(decimals)
        if self.was_plain and low <= value <= high and self._step_to_next():
            return value
        self.was_plain = False
        return self._unusual_number(field, start, decimals, low, high)

    def plain_number(self, decimals: i64) -> i64:
        """Read `digits[.digits]`, scaled, up to whatever follows. Valid only if `was_plain`."""
        start = self.at
        value = self._digits(start, 0)
        self.was_plain = 0 < self.at - start <= _SAFE_DIGITS - decimals
        if self.peek() == _POINT:
            point = self.at + 1
            value = self._digits(point, value)
            self.was_plain = self.was_plain and 0 < self.at - point <= decimals
            decimals -= self.at - point
        for _ in range(decimals):
            value *= 10
        return value

    def keyword(self) -> i64:
        """A short field in lower case, to compare with `word(...)`; 0 if it is long."""
        self._field_at = self.at
        letters = self._short_field()
        if not letters:
            self.text()
        return letters | letters >> 1 & 0x20202020202020  # lowers what has a letter's 0x40 bit

    def unexpected(self, field: str, expected: str) -> BadRecord:
        """The error for the keyword just read."""
        self.at = self._field_at
        found = self.text()
        if not found:
            return BadRecord(f"missing {field} ({expected})")
        return BadRecord(f"{field} must be {expected}, not {quoted(found)}")

    def name(self, names: Names) -> i64:
        if self.peek() == _QUOTE and self.separator != TIDIED:
            raise BadRecord("quotes are for `tidy` to take off")
        start = self.at
        letters = self._short_field()
        number = names.short.get(letters) if letters else MISSING
        if number == MISSING:
            number = self._uncached_name(names, start, letters)
        return number

    def text(self) -> bytes:
        start = self.at
        while not self._ends_field(self.peek()):
            self.at += 1
        found = self.data[start : self.at]
        self._step_to_next()
        return found

    def _uncached_name(self, names: Names, start: i64, letters: i64) -> i64:
        self.at = start
        name = self.text()
        if not name:
            raise BadRecord(f"missing {names.kind}")
        number = names.number(name)
        if letters:
            names.short.add(letters, number)
        return number

    def _short_field(self) -> i64:
        """A field of up to six plain bytes as one number, or 0 with nothing consumed.

        All seven bytes are tested at once for being no greater than the separator: a loop
        would mispredict its last turn in most fields.
        """
        start = self.at
        window = read_i64_le(self.data, start) & _SEVEN_BYTES
        low = (window - _SEVEN_ONES * (self.separator + 1)) & ~window & _SEVEN_HIGH_BITS
        if not low:
            return 0
        end_bit = (low & -low) >> 7
        self.at = start + (end_bit * 0x00010203040506 >> 48 & 7)  # the number of that byte
        if self._step_to_next():
            return window & (end_bit - 1)
        self.at = start
        return 0

    def _digits(self, at: i64, value: i64) -> i64:
        digit = i64(self.data[at]) - _ZERO
        while 0 <= digit <= 9:
            value = value * 10 + digit  # may wrap; callers count the digits
            at += 1
            digit = i64(self.data[at]) - _ZERO
        self.at = at
        return value

    def _ends_field(self, byte: i64) -> bool:
        return (
            byte == self.separator or byte == NEWLINE or (byte == _TAB and self.separator == SPACE)
        )

    def _step_to_next(self) -> bool:
        """Step over the separator. False if the field does not end here."""
        byte = self.peek()
        if byte == NEWLINE:
            return True
        if not self._ends_field(byte):
            return False
        self.at += 1
        while self.peek() == SPACE or self.peek() == _TAB:
            self.at += 1
        return True

    def _unusual_number(self, field: str, start: i64, decimals: i64, low: i64, high: i64) -> i64:
        self.at = start
        text = self.text().decode("utf-8", "replace").strip()
        if not text:
            raise BadRecord(f"missing {field}")
        if re.fullmatch(r"[-+]?[0-9][0-9.]*,[0-9.,]*[0-9]", text):
            raise BadRecord(
                f"{field} {quoted(text)} is ambiguous: a comma may mark thousands or decimals; "
                "write it without one"
            )
        if not decimals and re.fullmatch(r"[1-9][0-9]{0,2}\.000", text):
            raise BadRecord(f"{field} {quoted(text)} is ambiguous: the point may mark thousands")
        if re.fullmatch(r"[-+0-9.]+[eE][-+]?[0-9]+", text):
            raise BadRecord(f"{field} {quoted(text)} has an exponent, and may have lost digits")
        return scaled_within(field, text, decimals, low, high)
