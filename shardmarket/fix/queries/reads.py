"""What queries need of the server's workers, and whose turn it is to ask."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

Books = Sequence[tuple[bytes, bytes]]  # a symbol and its JSON object, as in docs/protocol.md


class FillPage(Protocol):
    @property
    def fills(self) -> list[dict[str, Any]]:
        """None only if none are kept after the one asked for."""

    @property
    def last(self) -> int:
        """The number of the client's latest fill."""

    @property
    def fault(self) -> str: ...


class Reads(Protocol):
    """Each question is answered once, in a later step, in order with the entries' answers."""

    def ask_depth(self, symbols: Sequence[bytes], on_answer: Callable[[Books], None]) -> None: ...

    def ask_fills(
        self, client: bytes, after: int, on_answer: Callable[[FillPage], None]
    ) -> None: ...


class AskingLine:
    """One question is out at a time. The rest wait here, where one that has left leaves nothing."""

    def __init__(self) -> None:
        self._waiting: dict[Callable[[], None], None] = {}
        self._is_out = False

    def join(self, ask: Callable[[], None]) -> None:
        """`ask` must put one question, whose answer calls `move_on`."""
        self._waiting[ask] = None
        if not self._is_out:
            self.move_on()

    def leave(self, ask: Callable[[], None]) -> None:
        self._waiting.pop(ask, None)

    def move_on(self) -> None:
        self._is_out = bool(self._waiting)
        if self._is_out:
            ask = next(iter(self._waiting))
            del self._waiting[ask]
            ask()
