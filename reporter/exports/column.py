"""A column of an export."""

from typing import NamedTuple


class Column(NamedTuple):
    name: str
    decimals: int = 0
    is_text: bool = False
