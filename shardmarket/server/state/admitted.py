"""What the entries so far have admitted: how many commands, which names, which sessions."""

from typing import Any

from shardmarket.core.commands import NO_TIME
from shardmarket.gateway.readers.reader import OrderedCheck
from shardmarket.server.state.session_records import SessionRecords
from shardmarket.storage.entry import Entry


class Admitted:
    def __init__(self, gate: OrderedCheck | None) -> None:
        """`gate` is the format's own check, if it has one."""
        self.entries = 0
        self.records = 0
        self.time = 0
        self.stated_time = NO_TIME  # the same, once a record has stated one
        self.is_dated = False
        self.symbols: list[bytes] = []
        self.clients: list[bytes] = []
        self.namers: dict[int, int] = {}  # how many of the symbols each key's client brought
        self.notes: dict[str, Any] = {}
        self.sessions = SessionRecords()
        self.gate = gate

    def apply(self, entry: Entry) -> None:
        header = entry.header
        self.entries, self.records = header.number + 1, header.first_seq + header.records
        self.time = header.time
        if header.time or any(progress.time != NO_TIME for progress in entry.progress):
            self.stated_time = header.time
        self.is_dated |= header.dated >= 0
        self.symbols += header.symbols
        self.clients += header.clients
        for client, count in header.namers:
            self.namers[client] = self.namers.get(client, 0) + count
        self.notes.update(entry.notes)
        self.sessions.apply(entry)
        if self.gate:
            self.gate.replay(entry.commands)

    def save(self) -> dict[str, Any]:
        return {
            "place": [self.entries, self.records, self.time],
            "stated_time": self.stated_time,
            "is_dated": self.is_dated,
            "symbols": list(self.symbols),
            "clients": list(self.clients),
            "namers": dict(self.namers),
            "notes": dict(self.notes),
            "sessions": self.sessions.save(),
            "gate": self.gate.save() if self.gate else b"",
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.entries, self.records, self.time = saved["place"]
        self.stated_time = saved["stated_time"]
        self.is_dated = saved.get("is_dated", False)
        self.symbols += saved["symbols"]
        self.clients += saved["clients"]
        self.namers.update(saved.get("namers", {}))
        self.notes.update(saved["notes"])
        self.sessions.restore(saved["sessions"])
        if self.gate:
            self.gate.restore(saved["gate"])
