"""What a door and a protocol know of each other. Sockets are on one side, rules on the other."""

from typing import Protocol

from shardmarket.errors import quoted


class Link:
    """One client's pipe for bytes."""

    key_name = b""  # of the key that the client has proved
    origin = ""  # the client's address, for the log
    tells_when_writable = False  # if not, unsent output is tried again shortly

    def title(self) -> str:
        """Who it is, for the log."""
        who = f"the key {quoted(self.key_name)}" if self.key_name else "a client"
        return f"{who} from {self.origin}" if self.origin else who

    def send_some(self, data: bytes) -> int:
        """Never waits. Raises OSError if the client has gone."""
        raise NotImplementedError

    def set_interest(self, reads: bool, writes: bool) -> None:
        """Whether the host wants input, and whether it waits for room to send."""

    def give_up_early(self) -> None:
        """Count the client as lost once its host has taken no output for half a minute."""

    def close(self) -> None:
        """The host hears no more of this link."""
        raise NotImplementedError


class Host(Protocol):
    """Whoever a door brings its links to."""

    def refusal(self, link: Link) -> str:
        """Why it may not open, if it may not. The host puts that in the log."""

    def on_open(self, link: Link) -> None: ...

    def on_data(self, link: Link, data: bytes) -> None:
        """Empty data means that the client will send no more."""

    def on_writable(self, link: Link) -> None: ...

    def on_lost(self, link: Link) -> None: ...
