"""What the server asks of each protocol that it speaks."""

from typing import Any, Protocol

from shardmarket.server.market_reads import Books
from shardmarket.server.roster import Roster
from shardmarket.storage.entry import Entry


class Frontend(Protocol):
    def has_input(self) -> bool:
        """Whether `take_input` has anything to do."""

    def has_backlog(self) -> bool:
        """Whether any input waits: here, or perhaps in a link that is not being read."""

    def take_input(self) -> None:
        """Give the gateway what has come, while it `may_take`."""

    def has_unsent(self) -> bool:
        """Whether `flush` has anything to do."""

    def flush(self) -> None:
        """The only place to send. It is called only when the journal is synced."""

    def tick(self) -> None:
        """Twice a second, for what time alone can bring about."""

    def keep_alive(self) -> None:
        """After a tick, while the workers owe answers and give none: let clients hear from us."""

    def drain(self) -> None:
        """The server is stopping: take what has arrived, and little more."""

    def close_all(self) -> None: ...


class FixFrontend(Frontend, Protocol):
    """It keeps a state of its own, in `Entry.fix` and in snapshots."""

    dropped: int
    connections: dict[Any, Any]

    def join(self, roster: Roster) -> None:
        """Before any connection opens."""

    def start(self) -> None:
        """Recovery is over."""

    def log_out_all(self) -> bool:
        """The drain is over. False if every session was ending already."""

    def has_news(self) -> bool: ...

    def seal(self) -> bytes: ...

    def on_synced(self) -> None:
        """What was last sealed is in the journal. Its answer may be long in coming."""

    def wants_market_data(self) -> bool:
        """Whether the next entry's answer should describe the books that it touches."""

    def on_market_data(self, books: Books) -> None:
        """After each `deliver`."""

    def deliver(self, entry: Entry, events: bytes) -> None:
        """Once for each entry, in order, in recovery too."""

    def save(self) -> Any: ...

    def restore(self, saved: Any) -> None: ...
