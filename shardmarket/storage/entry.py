"""A journal entry: one batch as it was admitted, for any number of shards."""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import msgpack

from shardmarket.core.messages import Header
from shardmarket.storage.version1 import upgrade_commands

# The stored order. A later version of the journal may only add to the end.
_HEADER_FIELDS = (
    *("number", "first_seq", "records", "time", "ticks", "symbols", "clients", "joined"),
    *("problems", "senders", "claims", "closed", "dated", "has_keys", "abandoned", "namers"),
)
_stored_fields = attrgetter(*_HEADER_FIELDS)
_PACKER = msgpack.Packer()  # making one for each entry would allocate a large buffer


class Progress(NamedTuple):
    """Where a session stood after a batch."""

    session: int
    lines: int  # taken from it
    time: int  # the latest that it stated
    read: int  # lines of output that it has confirmed
    digest: int = 0  # of the lines taken, if its client asked for one


class Presence(NamedTuple):
    """A session has gained or lost its connection."""

    session: int
    is_attached: bool
    cancels_on_disconnect: bool


class Entry(NamedTuple):
    header: Header
    commands: bytes
    opened: Sequence[tuple[int, str, bytes]] = ()  # session, token or "", its key's name or b""
    progress: Sequence[Progress] = ()
    presence: Sequence[Presence] = ()
    notes: Mapping[str, Any] = {}  # the settings that a replay depends on, when they change
    fix: bytes = b""
    version: int = 3  # last, so that an entry never ends in a zero, as a torn one may

    def packed(self) -> bytes:
        return _PACKER.pack((_stored_fields(self.header), *self[1:]))

    @classmethod
    def unpacked(cls, data: bytes, version: int) -> "Entry":
        fields, commands, opened, progress, *more = msgpack.unpackb(data, use_list=False)
        header = Header(**dict(zip(_HEADER_FIELDS, fields, strict=False)))
        progress = [Progress(*item) for item in progress]
        if version == 1:
            return cls(header, upgrade_commands(commands), opened, progress, version=1)
        return cls(header, commands, opened, progress, [Presence(*x) for x in more[0]], *more[1:])
