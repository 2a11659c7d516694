"""What the writers of mirrored feeds share: the count of messages for unknown orders."""

from shardmarket.core.events import Event
from shardmarket.reporter.listener import Context, Listener


class VenueWriter(Listener):
    def __init__(self, context: Context) -> None:
        super().__init__(context, context.options.format.writes)
        self.unknown_orders = 0

    def on_event(self, event: Event) -> None:
        self.unknown_orders += 1

    def on_close(self) -> None:
        if count := self.unknown_orders:
            messages = "1 message" if count == 1 else f"{count} messages"
            self.warn(f"{messages} named an unknown order id, and left the book as it was")

    def warn(self, text: str) -> None:
        self.context.outputs.warn(f"{self.context.options.source}: {text}")
