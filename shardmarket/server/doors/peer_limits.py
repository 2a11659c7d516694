"""Shares out the process's descriptors, so that no kind of peer can use up the journal's."""

import resource
from contextlib import suppress
from typing import NamedTuple

from shardmarket.config.settings import Settings
from shardmarket.errors import InputError
from shardmarket.gateway.shares import FOR_OPERATORS

_OWN = 128
_FOR_A_SHARD = 8
_MOST_UNCOUNTED = 64  # ZeroMQ peers that are silent so far, or being turned away
_MOST_STRANGERS = 512  # at each door; a burst of key holders are all strangers for a moment
_FEWEST_STRANGERS = 4
_DOORS = 3
SUBSCRIBERS_FOR_OPERATORS = 1


class Room(NamedTuple):
    """The connections that one door may have."""

    places: int
    strangers: int = 0  # beyond those, on a server with keys

    def for_strangers(self, key_holders: int) -> int:
        """They may borrow places that are empty."""
        return min(_MOST_STRANGERS, self.strangers + max(0, self.places - key_holders))


class PeerLimits(NamedTuple):
    zeromq_clients: Room
    subscribers: Room
    fix_clients: Room


def share_descriptors(settings: Settings, has_fix_door: bool = False) -> PeerLimits:
    operators = len(settings.operators)
    clients = settings.max_connections + FOR_OPERATORS * operators
    needed = clients + settings.max_connections * has_fix_door
    needed += SUBSCRIBERS_FOR_OPERATORS * operators + _OWN + _FOR_A_SHARD * (settings.shards or 0)
    wanted = 2 * needed + settings.max_subscribers + 2 * _DOORS * _MOST_STRANGERS
    spare = _raise_limit(needed, wanted) - needed
    uncounted = min(_MOST_UNCOUNTED, spare // 4)
    subscribers = min(settings.max_subscribers, max(1, spare // 2))
    # Half of the rest stays free, since ZeroMQ accepts a peer before we can hang up another.
    strangers = max(_FEWEST_STRANGERS, (spare - uncounted - subscribers) // (2 * _DOORS))
    return PeerLimits(
        Room(clients + uncounted, strangers),
        Room(subscribers, strangers),
        Room(settings.max_connections, strangers),
    )


def _raise_limit(needed: int, wanted: int) -> int:
    """Returns how many files may now be open."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    if most != resource.RLIM_INFINITY and most < needed:
        raise InputError(f"max_connections needs {needed} open files, and the limit is {most}")
    for limit in (most, wanted, needed):  # macOS refuses its own hard limit
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (limit, most))
            break
    return wanted if limit == resource.RLIM_INFINITY else limit
