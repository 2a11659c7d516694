"""Reads FIX's numbers and times where they lie in a buffer. Times are milliseconds since 1970."""

import time
from typing import Final

from mypy_extensions import i64

MALFORMED: Final[i64] = -(1 << 62)
DAY_MS: Final[i64] = 86_400_000

_SAFE_DIGITS: Final[i64] = 18
_DAYS_TO_1970: Final[i64] = 719_468  # from 1 March of the year 0
_MONTH_LENGTHS: Final = b"\x00\x1f\x1d\x1f\x1e\x1f\x1e\x1f\x1f\x1e\x1f\x1e\x1f"


def count_at(data: bytes, start: i64, end: i64) -> i64:
    """Digits and nothing else."""
    if not 0 < end - start <= _SAFE_DIGITS:
        return MALFORMED
    value: i64 = 0
    for at in range(start, end):
        digit = i64(data[at]) - ord("0")
        if not 0 <= digit <= 9:
            return MALFORMED
        value = value * 10 + digit
    return value


def is_number(data: bytes, start: i64, end: i64) -> bool:
    """Digits, perhaps with a minus sign and a point."""
    if data[start] == ord("-"):
        start += 1
    points: i64 = 0
    for at in range(start, end):
        byte: i64 = data[at]
        if byte == ord("."):
            points += 1
        elif not ord("0") <= byte <= ord("9"):
            return False
    return points <= 1 and end - start > points


def scaled_at(data: bytes, start: i64, end: i64, decimals: i64) -> i64:
    """A number times 10 ** decimals. MALFORMED also if it is negative, long or too exact."""
    value: i64 = 0
    shift = decimals
    is_fraction = False
    for at in range(start, end):
        digit = i64(data[at]) - ord("0")
        if 0 <= digit <= 9 and at - start < _SAFE_DIGITS:
            value = value * 10 + digit
            if is_fraction:
                shift -= 1
        elif data[at] == ord("."):
            is_fraction = True
        else:
            return MALFORMED
    if shift < 0 or end - start + shift > _SAFE_DIGITS:
        return MALFORMED
    for _ in range(shift):
        value *= 10
    return value


def date_at(data: bytes, start: i64, end: i64) -> i64:
    """The start of the day YYYYMMDD."""
    digits = count_at(data, start, end)
    if end - start != 8 or digits < 0:
        return MALFORMED
    year, month, day = digits // 10_000, digits // 100 % 100, digits % 100
    if not (year and 1 <= month <= 12 and 1 <= day <= i64(_MONTH_LENGTHS[month])):
        return MALFORMED
    if month == 2 and day == 29 and (year % 4 or (year % 100 == 0 and year % 400)):
        return MALFORMED
    if month <= 2:  # a year that starts in March has its leap day last
        year, month = year - 1, month + 12
    days = year * 365 + year // 4 - year // 100 + year // 400 + (153 * (month - 3) + 2) // 5
    return (days + day - 1 - _DAYS_TO_1970) * DAY_MS


def timestamp_at(data: bytes, start: i64, end: i64) -> i64:
    """YYYYMMDD-HH:MM:SS, with up to twelve decimals. Those past the third are dropped."""
    if not 17 <= end - start <= 30 or data[start + 8] != ord("-"):
        return MALFORMED
    if data[start + 11] != ord(":") or data[start + 14] != ord(":"):
        return MALFORMED
    midnight = date_at(data, start, start + 8)
    hour = count_at(data, start + 9, start + 11)
    minute = count_at(data, start + 12, start + 14)
    second = count_at(data, start + 15, start + 17)
    if midnight == MALFORMED or not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60):
        return MALFORMED
    whole = midnight + ((hour * 60 + minute) * 60 + second) * 1000
    if end - start == 17:
        return whole
    fraction = count_at(data, start + 18, end)
    if data[start + 17] != ord(".") or fraction < 0:
        return MALFORMED
    for _ in range(end - start, 21):
        fraction *= 10
    for _ in range(21, end - start):
        fraction //= 10
    return whole + fraction


def timestamp(moment: i64) -> bytes:
    seconds = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(moment // 1000))
    return f"{seconds}.{moment % 1000:03}".encode()
