"""The terms of an operator's command, as its `text` carries them. They may be of any size."""

from collections.abc import Iterable
from typing import NamedTuple

BAND_DECIMALS = 18


class Definition(NamedTuple):
    tick: int | None = None
    lot: int | None = None
    reference: int | None = None
    band: int | None = None


class Limits(NamedTuple):
    max_qty: int | None = None
    max_value: int | None = None
    max_position: int | None = None


def pack_terms(terms: Iterable[int | None]) -> bytes:
    return b",".join(b"" if term is None else b"%d" % term for term in terms)


def unpack_terms(text: bytes) -> list[int | None]:
    return [int(term) if term else None for term in text.split(b",")]
