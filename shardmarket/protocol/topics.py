"""The topics of market data."""

HEARTBEAT = b"\n"


def topic_of(symbol: bytes) -> bytes:
    """Subscriptions match by prefix, so the name is closed with a byte that no name has."""
    return symbol + b"\n"
