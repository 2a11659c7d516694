"""Gives each of Databento's instruments a book of its own, and that book a name."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.core.int_table import MISSING, IntTable
from shardmarket.gateway.readers.capture import SKIPPED, CaptureReader

UNMET: Final[i64] = 0
DAY: Final[i64] = 86_400_000_000_000

_STORED: Final[i64] = 2  # added to a number in the table, so that SKIPPED is not MISSING

_Listing = tuple[int, int]  # an instrument's id, and its publisher's


@final
class Instruments:
    """An id holds for a day, in UTC. Several ids may share a symbol, as under `ES.FUT`, and
    several publishers an id; then the books are SYMBOL/ID and SYMBOL/ID/PUBLISHER."""

    def __init__(self, reader: CaptureReader) -> None:
        self._reader: Final = reader
        self._numbers = IntTable()
        self._last_key: i64 = 0  # records tend to repeat an instrument
        self._last_number = UNMET
        self._day_ends: i64 = 0
        self._holders: dict[bytes, _Listing] = {}  # of each name, today
        self._names: dict[tuple[bytes, _Listing], bytes] = {}

    def find(self, instrument: i64, publisher: i64, time: i64) -> i64:
        """The book's number, or SKIPPED, or UNMET if `meet` must be asked."""
        if time >= self._day_ends:
            self._day_ends = (time // DAY + 1) * DAY
            self._holders.clear()
            self.forget()
        key = _key(instrument, publisher)
        if key != self._last_key:
            stored = self._numbers.get(key)
            if stored == MISSING:
                return UNMET
            self._last_key, self._last_number = key, stored - _STORED
        return self._last_number

    def meet(self, instrument: i64, publisher: i64, symbol: bytes, is_shared: bool) -> i64:
        reader = self._reader
        name = self._name(symbol or b"%d" % instrument, (instrument, publisher), is_shared)
        is_chosen = reader.is_chosen(name) | reader.is_chosen(symbol)
        number = reader.symbols.number(name) if is_chosen else SKIPPED
        reader.symbols.keep_pending()
        self._numbers.add(_key(instrument, publisher), number + _STORED)
        return number

    def forget(self) -> None:
        """Ids may have new meanings from here on."""
        self._numbers, self._last_key = IntTable(), 0

    def _name(self, symbol: bytes, listing: _Listing, is_shared: bool) -> bytes:
        by_id = b"%b/%d" % (symbol, listing[0])
        fullest = b"%b/%d" % (by_id, listing[1])
        earlier = self._names.get((symbol, listing), by_id if is_shared else symbol)
        for name in (earlier, by_id):
            if self._holders.setdefault(name, listing) == listing:
                self._names[symbol, listing] = name
                return name
        self._names[symbol, listing] = fullest
        return fullest


def _key(instrument: i64, publisher: i64) -> i64:
    return (publisher << 32 | instrument) + 1
