"""How much a client may leave unread, and for how long.

One batch can have more for a client than the limit: a sweep of its orders, or a listing. So a
client is judged by whether it reads, and only a hard ceiling is judged by size alone.
"""

from shardmarket.server.sessions.connection import Connection, ConnectionState
from shardmarket.server.sessions.session import Session

STALLED_SECONDS = 30  # past half the limit
OVER_LIMIT_SECONDS = 5
CEILING = 4  # times the limit, not counting the client's largest batch
_LARGEST_READ = 4 << 20


class UnreadLimit:
    def __init__(self, max_unread_bytes: int) -> None:
        self.limit = max_unread_bytes
        self.largest_share = max_unread_bytes // 8  # the answers to a few of these still fit

    def is_congested(self, connection: Connection) -> bool:
        """Its records wait until it has read more."""
        return connection.unread_bytes() > self.limit // 2

    def has_room_for_input(self, connection: Connection) -> bool:
        if connection.state is ConnectionState.GREETED:  # read on, to reach its acknowledgements
            return connection.backlog.size <= self.limit // 4
        return not connection.backlog.size and not self.is_congested(connection)

    def is_overflowing(self, connection: Connection) -> bool:
        burst = connection.session.stream.largest_burst if connection.session else 0
        return connection.unread_bytes() - burst > CEILING * self.limit + _LARGEST_READ

    def has_too_much_input(self, connection: Connection) -> bool:
        """ZeroMQ can't stop reading from one peer."""
        return connection.backlog.size > self.limit + _LARGEST_READ

    def has_stalled(self, connection: Connection, now: float) -> bool:
        waited, unread = now - connection.last_progress, connection.unread_bytes()
        if unread > self.limit:
            return waited > OVER_LIMIT_SECONDS
        is_closing = connection.state >= ConnectionState.FINISHING and connection.unsent.size > 0
        return (is_closing or self.is_congested(connection)) and waited > STALLED_SECONDS

    def is_too_far_behind(self, detached: Session, now: float) -> bool:
        stream = detached.stream
        if stream.kept_bytes - stream.largest_burst > CEILING * self.limit:
            return True
        return stream.kept_bytes > self.limit and now - detached.detached_at > OVER_LIMIT_SECONDS
