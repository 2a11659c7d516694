"""What each client bought and sold, and the net money that moved, without commissions."""

from typing import final

from librt.vecs import append, vec

from shardmarket.commands import ANONYMOUS
from shardmarket.decimals import to_text
from shardmarket.events import TRADE, Event
from shardmarket.messages import Header, Reply
from shardmarket.reporter.listener import Context, Listener


@final
class Account:
    def __init__(self) -> None:
        self.has_joined = False  # a name from a bad record has an account, but no line
        self.bought = 0
        self.sold = 0
        self.net = 0


@final
class Transfers(Listener):
    def __init__(self, context: Context, prints: bool = True) -> None:
        super().__init__(context, TRADE)
        self._accounts = vec[Account]()
        self._prints = prints

    def on_batch(self, header: Header, replies: list[Reply]) -> None:
        for _ in header.clients:
            self._accounts = append(self._accounts, Account())
        for client in header.joined:
            self._accounts[client].has_joined = True

    def on_event(self, event: Event) -> None:
        qty = int(event.qty)
        value = int(event.price) * qty
        buyer = self._accounts[event.buyer]
        buyer.bought += qty
        buyer.net -= value
        seller = self._accounts[event.seller]
        seller.sold += qty
        seller.net += value

    def rows(self) -> list[tuple[str, int, int, str]]:
        """Name, shares bought, shares sold and net transfer, in the byte order of the names."""
        names = self.context.clients
        decimals = self.context.price_decimals
        rows = []
        for client in sorted(range(len(self._accounts)), key=names.__getitem__):
            account = self._accounts[client]
            if account.has_joined and (client != ANONYMOUS or account.bought or account.sold):
                name = names[client].decode() or "(no client)"
                rows.append((name, account.bought, account.sold, to_text(account.net, decimals)))
        return rows

    def on_close(self) -> None:
        for name, bought, sold, net in self.rows() if self._prints else []:
            line = f"{name} bought {bought} and sold {sold} for a net transfer of ${net}\n"
            self.out.end_line(line.encode())
