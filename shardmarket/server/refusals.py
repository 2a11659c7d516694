"""Tells the log of the records that an entry refused: a line for each session that sent any."""

from shardmarket.core.messages import FIX_SESSION
from shardmarket.server.log import Log
from shardmarket.server.state.session_records import SessionRecords
from shardmarket.storage.entry import Entry


def log_refusals(entry: Entry, sessions: SessionRecords, log: Log) -> None:
    causes: dict[int, list[str]] = {}
    for index, _, cause in entry.header.problems:
        session = int.from_bytes(entry.header.senders[4 * index : 4 * index + 4], "little")
        causes.setdefault(session, []).append(cause)
    for session, (first, *others) in causes.items():
        record = sessions.open.get(session)
        whose = "a FIX client" if session == FIX_SESSION else f"session {session}"
        what = (
            f"{len(others) + 1:,} records of {whose}, first" if others else f"a record of {whose}"
        )
        log.say_of(record.key_name if record else b"", f"refused {what}: {first}")
