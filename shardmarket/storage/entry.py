"""A journal entry: one batch as it was admitted, for any number of shards."""

from collections.abc import Sequence
from typing import NamedTuple

import msgpack

from shardmarket.core.messages import Header
from shardmarket.storage.version1 import upgrade_commands

# The stored order. A later version of the journal may only add to the end.
_HEADER_FIELDS = (
    *("number", "first_seq", "records", "time", "ticks", "symbols", "clients", "joined"),
    *("problems", "senders", "claims", "closed", "dated"),
)


class Progress(NamedTuple):
    """Where a session stood after a batch."""

    session: int
    lines: int  # taken from it
    time: int  # the latest that it stated
    acknowledged: int  # lines of output that it has confirmed


class Entry(NamedTuple):
    header: Header
    commands: bytes
    opened: Sequence[tuple[int, str, bytes]]  # session, token or "", client name of its key or b""
    progress: Sequence[Progress]

    def packed(self) -> bytes:
        header = [getattr(self.header, field) for field in _HEADER_FIELDS]
        return msgpack.packb((header, self.commands, self.opened, self.progress)) or b""

    @classmethod
    def unpacked(cls, data: bytes) -> "Entry":
        fields, commands, opened, progress = msgpack.unpackb(data, use_list=False)
        header = Header(**dict(zip(_HEADER_FIELDS, fields, strict=False)))
        if len(fields) < len(_HEADER_FIELDS):
            commands = upgrade_commands(commands)
        return cls(header, commands, opened, [Progress(*item) for item in progress])
