"""Asks the workers the questions of `MarketReads`, between entries."""

from collections import deque
from collections.abc import Callable, Sequence

from shardmarket.core.int_table import MISSING
from shardmarket.core.messages import Answer, Header
from shardmarket.server.backend import Backend
from shardmarket.server.fill_pages import FillPages
from shardmarket.server.market_reads import Books, FillPage
from shardmarket.server.sessions.gateway import LiveGateway
from shardmarket.server.stages import OnAnswer


class Questions:
    """One is out at a time, so that they leave most of the workers' credit to trading."""

    def __init__(self, backend: Backend, gateway: LiveGateway, fill_pages: FillPages) -> None:
        self._fill_pages = fill_pages
        self._backend = backend
        self._gateway = gateway
        self._waiting: deque[tuple[Header, OnAnswer]] = deque()
        self._is_out = False  # the first of them

    def ask_depth(self, symbols: Sequence[bytes], on_answer: Callable[[Books], None]) -> None:
        numbers = self._gateway.symbol_numbers([name.decode(errors="replace") for name in symbols])
        question = Header(0, depth_of=list(numbers))
        self._waiting.append((question, lambda answer: on_answer(answer.market_data)))

    def ask_fills(self, client: bytes, after: int, on_answer: Callable[[FillPage], None]) -> None:
        def read_page(answer: Answer) -> None:
            assert answer.fill_range
            page = self._fill_pages.page(answer.fill_range)
            if page.fills or page.fault or page.first > page.last:
                on_answer(page)
            else:  # those files are gone, and later ones may be here
                self.ask_fills(client, page.first - 1, on_answer)

        number = self._gateway.reader.clients.find(client)
        if number == MISSING:
            self._waiting.append((Header(0), lambda _: on_answer(FillPage([], 1, 0))))
        else:
            self._waiting.append((Header(0, fills_of=(number, after)), read_page))

    def has_unasked(self) -> bool:
        return bool(self._waiting) and not self._is_out

    def ask_some(self) -> None:
        if self.has_unasked():
            self._is_out = True
            self._backend.ask(self._waiting[0][0], self._on_answer)

    def _on_answer(self, answer: Answer) -> None:
        self._is_out = False
        self._waiting.popleft()[1](answer)
