"""Each symbol's phase and terms."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.core.commands import NO_PRICE, OPEN
from shardmarket.core.terms import BAND_DECIMALS, Definition

_WIDEST_BAND: Final = 3 * 10**18  # wider than all prices, and its edges still fit a word


@final
class Instrument:
    def __init__(self, phase: i64) -> None:
        self.phase = phase
        self.is_halted_by_name = False
        self.tick: i64 = 1
        self.lot: i64 = 1
        self.reference: i64 = NO_PRICE
        self.band: int | None = None
        self.band_width: i64 = -1  # negative if no band applies

    def define(self, terms: Definition) -> None:
        self.tick, self.lot, self.band = terms.tick or 1, terms.lot or 1, terms.band
        self.set_reference(self.reference if terms.reference is None else terms.reference)

    def definition(self) -> Definition:
        reference = None if self.reference == NO_PRICE else int(self.reference)
        return Definition(self.tick, self.lot, reference, self.band)

    def set_reference(self, price: i64) -> None:
        self.reference = price
        self.band_width = -1
        if self.band is not None and price != NO_PRICE:
            self.band_width = min(abs(int(price)) * self.band // 10**BAND_DECIMALS, _WIDEST_BAND)


@final
class Instruments:
    """Number 0, the empty name, has the phase that a new symbol starts in."""

    def __init__(self) -> None:
        self._all = vec[Instrument]()

    def add_symbol(self) -> None:
        self._all = append(self._all, Instrument(self._all[0].phase if len(self._all) else OPEN))

    def of(self, symbol: i64) -> Instrument:
        return self._all[symbol]
