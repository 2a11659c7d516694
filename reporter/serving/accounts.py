"""Each client's cash and fees, and where its fills are. It answers `account` and `fills`."""

import json
from typing import Any, Final, final

from librt.strings import BytesWriter
from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.core.commands import ACCOUNT, ANONYMOUS, FILLS
from shardmarket.core.decimals import to_text, value_of
from shardmarket.core.events import APPLIED, IN_AUCTION, TRADE, ShardEvent
from shardmarket.core.fill_records import NO_FILL, address_of, pack_trade
from shardmarket.core.messages import FillRange, FillsAsked, Header, Reply
from shardmarket.reporter.listener import Context, Listener
from shardmarket.reporter.serving.delivery import Delivery
from shardmarket.reporter.statistics.totals import Rates
from shardmarket.reporter.statistics.transfers import Accounts

_STRIDE: Final[i64] = 500  # fills between two whose addresses stay in memory. A page spans two.


@final
class _Record:
    """What a client has besides today's transfers."""

    def __init__(self) -> None:
        self.carried_cash = 0  # from earlier days, before fees
        self.fees = 0
        self.earlier_fills: i64 = 0  # on earlier days
        self.fills: i64 = 0  # today's
        self.latest: i64 = NO_FILL
        self.strides = vec[i64]()

    def add_fill(self, address: i64, fee: int) -> i64:
        """Returns the address of the one before."""
        previous, self.latest = self.latest, address
        self.fees += fee
        self.fills += 1
        if self.fills % _STRIDE == 0:
            self.strides = append(self.strides, address)
        return previous

    def range_after(self, after: i64) -> FillRange:
        earlier, last = self.earlier_fills, self.earlier_fills + self.fills
        start = min(max(after, earlier), last)
        stride = (start - earlier) // _STRIDE + 1
        if stride < len(self.strides):
            return after, start, earlier + (stride + 1) * _STRIDE, self.strides[stride], last
        return after, start, last, self.latest, last


@final
class ClientAccounts(Listener):
    """The shards hold the positions, and the gateway keeps the fills on disk."""

    def __init__(self, context: Context, transfers: Accounts, delivery: Delivery) -> None:
        super().__init__(context, TRADE | APPLIED if context.options.format.is_native else 0)
        self.asked: list[FillsAsked] = []  # in this batch
        self._notice = ""  # of what the figures lack
        self._transfers: Final = transfers
        self._delivery: Final = delivery
        self._rates: Final = Rates(context.options.fees)
        self._records = vec[_Record]()
        self._trades: Final = BytesWriter()
        self._taken_bytes: i64 = 0
        self._positions: dict[int, list[tuple[int, str]]] = {}  # by the index of the question

    def on_batch(self, header: Header, replies: list[Reply]) -> None:
        self.asked, self._positions = [], {}
        for reply in replies:
            for index, symbol, shares in reply.positions:
                self._positions.setdefault(index, []).append((symbol, shares))

    def on_event(self, event: ShardEvent) -> None:
        if event.kind == TRADE:
            self._add(event)
        elif event.reason == ACCOUNT:
            self._delivery.answer(self._account(event))
        elif event.reason == FILLS:
            session, number = self._delivery.answer(b"")
            place = self.fills_after(event.client, event.other_id)
            self.asked.append((session, number, self._head(event, "fills"), place, self._notice))

    def fills_after(self, client: i64, after: i64) -> FillRange:
        return self._of(client).range_after(after)

    def take_trades(self) -> bytes:
        trades = self._trades.getvalue()
        self._trades.truncate(0)
        self._taken_bytes += len(trades)
        return trades

    def save(self) -> dict[str, Any]:
        """Money is text, since msgpack's integers end at 64 bits."""
        clients = [
            [
                n,
                str(r.carried_cash),
                str(r.fees),
                r.earlier_fills,
                r.fills,
                r.latest,
                list(r.strides),
            ]
            for n, r in enumerate(self._records)
            if r.fills or r.earlier_fills or r.carried_cash
        ]
        return {"clients": clients, "bytes": self._taken_bytes, "notice": self._notice}

    def restore(self, saved: dict[str, Any]) -> None:
        self._taken_bytes, self._notice = saved["bytes"], saved["notice"]
        for client, carried_cash, fees, earlier_fills, fills, latest, strides in saved["clients"]:
            record = self._of(client)
            record.carried_cash, record.fees = int(carried_cash), int(fees)
            record.earlier_fills, record.fills, record.latest = earlier_fills, fills, latest
            record.strides = vec[i64]([address for address in strides])  # noqa: C416

    def begin_next_day(self) -> None:
        """Cash and the count of fills go on. The fills themselves stay in the old folder."""
        for client in range(len(self.context.clients)):
            record = self._of(client)
            record.carried_cash += self._transfers.of(client).net
            record.earlier_fills += record.fills
            record.fills, record.latest, record.strides = 0, NO_FILL, vec[i64]()
        self._taken_bytes = 0

    def _of(self, client: i64) -> _Record:
        while len(self._records) <= client:
            self._records = append(self._records, _Record())
        return self._records[client]

    def _add(self, trade: ShardEvent) -> None:
        offset = self._taken_bytes + len(self._trades)
        value, in_auction = value_of(trade.price, trade.qty), bool(trade.flags & IN_AUCTION)
        takers_fee = self._rates.fee(value, False, in_auction)
        makers_fee = takers_fee if self._rates.are_one else self._rates.fee(value, True, in_auction)
        takers = self._of(trade.client).add_fill(address_of(offset, False), takers_fee)
        makers = self._of(trade.other_client).add_fill(address_of(offset, True), makers_fee)
        pack_trade(self._trades, trade, self.context.first_seq + trade.index, takers, makers)

    def _head(self, question: ShardEvent, kind: str) -> dict[str, Any]:
        head: dict[str, Any] = {"seq": self.context.first_seq + question.index, "type": kind}
        if question.client != ANONYMOUS:
            head["client"] = self.context.clients[question.client].decode()
        return head

    def _account(self, question: ShardEvent) -> bytes:
        rules, names = self.context.options.format, self.context.symbols
        record = self._of(question.client)
        held = sorted([(names[n], int(qty)) for n, qty in self._positions.get(question.index, [])])
        cash = record.carried_cash + self._transfers.of(question.client).net - record.fees
        answer = self._head(question, "account")
        answer["positions"] = {name.decode(): shown(qty, rules.qty_decimals) for name, qty in held}
        answer["cash"] = to_text(cash, rules.money_decimals)
        answer["fees"] = to_text(record.fees, rules.money_decimals)
        answer["fills"] = record.earlier_fills + record.fills
        return json_line(answer | {"notice": self._notice} if self._notice else answer)


def shown(value: int, decimals: int) -> int | str:
    """A quantity or a time as JSON has it: a string where it may have a fraction."""
    return to_text(value, decimals) if decimals else value


def json_line(event: dict[str, Any]) -> bytes:
    return json.dumps(event, separators=(",", ":"), ensure_ascii=False).encode() + b"\n"
