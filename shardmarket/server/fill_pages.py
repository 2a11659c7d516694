"""Reads a page of one client's fills from the data folder, once the reporter has said where."""

from collections.abc import Callable, Sequence
from itertools import islice
from operator import itemgetter
from os.path import basename
from typing import Any

from shardmarket.core.commands import ANONYMOUS, SIDE_NAMES
from shardmarket.core.decimals import to_text, value_of
from shardmarket.core.fill_records import Fill
from shardmarket.core.labels import LabelledEvent, events_in, output_of
from shardmarket.core.messages import Answer, FillRange
from shardmarket.pipeline.job import Job
from shardmarket.reporter.serving.accounts import json_line, shown
from shardmarket.reporter.statistics.totals import Rates
from shardmarket.server.market_reads import FillPage
from shardmarket.storage.fills import FillLog
from shardmarket.storage.stored import Damaged

_NAME_BYTES = 1 << 18  # of symbols in one page


class FillPages:
    def __init__(
        self, job: Job, log: FillLog, symbols: Sequence[bytes], notify: Callable[[str], None]
    ) -> None:
        self._rules = job.format
        self._rates = Rates(job.settings.fees())
        self._log = log
        self._symbols = symbols
        self._notify = notify

    def page(self, place: FillRange) -> FillPage:
        """It has no fills if none of this range are kept. Then `first` is past the range."""
        _, start, end, address, last = place
        try:
            fills = list(islice(self._log.walk_back(address), end - start))[::-1]
        except (Damaged, OSError) as error:
            self._notify(f"can't read fills: {error}")
            cause = error.strerror if isinstance(error, OSError) else basename(str(error))
            return FillPage([], start + 1, last, f"the server can't read these fills: {cause}")
        first, room, described = end - len(fills) + 1, _NAME_BYTES, []
        for number, fill in enumerate(fills, first):
            described.append(self._described(number, fill))
            if (room := room - len(self._symbols[fill.symbol])) < 0:
                break
        return FillPage(described, first, last)

    def outputs_of(self, answer: Answer) -> Sequence[tuple[int, bytes, bytes]]:
        """The sessions' outputs, with a line in its place for each `fills` that they asked."""
        if not answer.fills_asked:
            return answer.outputs
        lines: dict[int, list[LabelledEvent]] = {}
        for session, number, head, place, notice in answer.fills_asked:
            line = json_line(head | self._fields(place, notice))
            lines.setdefault(session, []).append(
                LabelledEvent(number, line, ANONYMOUS, session, 0, 0)
            )
        outputs = []
        for session, text, labels in answer.outputs:
            if session in lines:
                events = events_in((text, labels), False) + lines[session]
                text, labels = output_of(sorted(events, key=itemgetter(0)))
            outputs.append((session, text, labels))
        return outputs

    def _fields(self, place: FillRange, notice: str) -> dict[str, Any]:
        """Always one line, whatever the disk holds, since sessions count their lines."""
        page = self.page(place)
        if page.fault:
            return {"error": page.fault}
        fields = {"fills": page.fills, "next": page.first - 1 + len(page.fills), "last": page.last}
        return fields | {"notice": notice} if notice else fields

    def _described(self, number: int, fill: Fill) -> dict[str, Any]:
        rules = self._rules
        fee = self._rates.fee(value_of(fill.price, fill.qty), fill.is_maker, fill.in_auction)
        return {
            "number": number,
            "seq": fill.seq,
            "time": shown(fill.time, rules.time_decimals),
            "symbol": self._symbols[fill.symbol].decode(),
            "id": fill.id,
            "side": SIDE_NAMES[fill.side],
            "price": to_text(fill.price, rules.price_decimals),
            "qty": shown(fill.qty, rules.qty_decimals),
            "fee": to_text(fee, rules.money_decimals),
        }
