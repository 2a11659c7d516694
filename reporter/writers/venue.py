"""What the writers of mirrored feeds share: the count of messages for unknown orders."""

from shardmarket.reporter.listener import Context, Listener


class VenueWriter(Listener):
    def __init__(self, context: Context) -> None:
        super().__init__(context, context.options.format.writes)
        self.unknown_orders = 0

    def on_close(self) -> None:
        if count := self.unknown_orders:
            messages = "1 message" if count == 1 else f"{count} messages"
            self.context.outputs.warn(
                f"{self.context.options.source}: {messages} named an unknown order id, "
                "and left the book as it was"
            )
