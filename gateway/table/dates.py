"""Dates and times as spreadsheets write them."""

import re

from shardmarket.errors import BadRecord, quoted

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_DATES = [
    r"(?P<year>\d{4})(?P<mark>[/.-]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
    r"(?P<day>\d\d?)[ -](?P<month>[a-z]{3})[a-z]*[ -](?P<year>\d{4})",
    r"(?P<month>[a-z]{3})[a-z]* (?P<day>\d\d?),? (?P<year>\d{4})",
]
_TIME = r"(?P<date>.*?)[ t]?(?P<hour>\d\d?)(?P<rest>:\d\d[\d:.,]*) ?(?P<half>[ap]m)?(?P<zone>.*)"


def as_iso(name: str, text: str, date: str) -> str:
    """A time of day falls on `date`. Text that is no date or time is left as it is."""
    time = re.fullmatch(_TIME, text.lower())
    if time is None:
        return _iso_date(name, text) or text
    hour = int(time["hour"])
    if time["half"] and 1 <= hour <= 12:
        hour = hour % 12 + 12 * (time["half"] == "pm")
    if time["date"]:
        day = _iso_date(name, time["date"])
    elif not (day := _iso_date("date", re.sub(r"[ T]00:00:00[.0]*Z?$", "", date or "19700101"))):
        raise BadRecord(f"date {quoted(date)} is not a date")
    return f"{day}T{hour:02}{time['rest']}{time['zone'].upper()}" if day else text


def _iso_date(name: str, text: str) -> str:
    for pattern in _DATES:
        if found := re.fullmatch(pattern, text.lower()):
            month = found["month"]
            month = str(_MONTHS.index(month) + 1) if month in _MONTHS else month
            return f"{found['year']}-{month:0>2}-{found['day']:0>2}"
    if re.fullmatch(r"\d\d?[/.-]\d\d?[/.-]\d{2,4}", text):
        raise BadRecord(f"{name} {quoted(text)} is ambiguous; write the date as YYYY-MM-DD")
    return ""
