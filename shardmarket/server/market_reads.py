"""Questions about the market that change nothing, so the journal never hears of them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

Books = Sequence[tuple[bytes, bytes]]  # a symbol and its JSON object, as in docs/protocol.md


class FillPage(NamedTuple):
    """Some of one client's fills, in order, with the fields that `Client.fills` gives."""

    fills: list[dict[str, Any]]
    first: int  # the number of the first of them. Any that were asked for before it are not kept.
    last: int  # the number of its latest fill, or 0
    fault: str = ""  # why they can't be read


class MarketReads(Protocol):
    """Each question is answered once, in a later step, in order with the entries' answers."""

    def ask_depth(self, symbols: Sequence[bytes], on_answer: Callable[[Books], None]) -> None:
        """Of a few dozen symbols at most. Those that are unknown are left out."""

    def ask_fills(self, client: bytes, after: int, on_answer: Callable[[FillPage], None]) -> None:
        """A page of the fills numbered above `after`."""
