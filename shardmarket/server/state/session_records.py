"""The sessions as the journal has them, and how far the tokens of ended ones had come."""

from typing import Any, NamedTuple

from shardmarket.core.commands import NO_TIME
from shardmarket.storage.entry import Entry, Presence, Progress

ENDED_TOKENS_KEPT = 65_536


class SessionRecord:
    def __init__(self, number: int, token: str, key_name: bytes) -> None:
        self.token = token
        self.key_name = key_name
        self.progress = Progress(number, 0, NO_TIME, 0)
        self.presence = Presence(number, True, False)
        self.clients: set[int] = set()  # the names that it has spoken as


class Ending(NamedTuple):
    lines: int
    digest: int
    is_abandoned: bool  # it ended with no `@bye`, so its client may think that it is still open
    is_rolled: bool = False  # it was in an earlier day's folder

    def is_worth_keeping(self) -> bool:
        return self.is_abandoned or bool(self.digest)


class SessionRecords:
    def __init__(self) -> None:
        self.open: dict[int, SessionRecord] = {}  # the longest idle first
        self.next_number = 1
        self._endings: dict[bytes, dict[str, Ending]] = {}  # by key and token, the oldest first
        self._ending_count = 0

    def ending_of(self, key_name: bytes, token: str) -> Ending | None:
        return self._endings.get(key_name, {}).get(token)

    def apply(self, entry: Entry) -> None:
        """Version 1 could speak of a session that had ended, so such news is passed over."""
        for number, token, key_name in entry.opened:
            self.open[number] = SessionRecord(number, token, key_name)
            self.next_number = max(self.next_number, number + 1)
        for client, number in entry.header.claims:
            if record := self.open.get(number):
                record.clients.add(client)
        for progress in entry.progress:
            if record := self.open.get(progress.session):
                record.progress = progress
        for presence in entry.presence:
            record = self.open[presence.session] = self.open.pop(presence.session)
            record.presence = presence
        for number in entry.header.closed:
            if number in self.open:
                self._end(self.open.pop(number), number in entry.header.abandoned)

    def begin_next_day(self) -> None:
        """A token starts afresh, unless its client can check that it has the same lines again."""
        for number in list(self.open):
            self._end(self.open.pop(number), is_abandoned=True)
        for key_name, token, ending in self._all_endings():
            if ending.digest:
                self._endings[key_name][token] = ending._replace(is_rolled=True)
            else:
                self._forget(key_name, token)

    def save(self) -> dict[str, Any]:
        records = [
            [r.token, r.key_name, r.progress, r.presence, sorted(r.clients)]
            for r in self.open.values()
        ]
        return {"open": records, "next": self.next_number, "ended": self._all_endings()}

    def restore(self, saved: dict[str, Any]) -> None:
        for token, key_name, progress, presence, clients in saved["open"]:
            record = self.open[presence[0]] = SessionRecord(presence[0], token, key_name)
            record.progress, record.presence = Progress(*progress), Presence(*presence)
            record.clients.update(clients)
        self.next_number = saved["next"]
        for key_name, token, ending in saved.get("ended", ()):
            self._keep(key_name, token, Ending(*ending))

    def _all_endings(self) -> list[tuple[bytes, str, Ending]]:
        return [
            (key, *item) for key in sorted(self._endings) for item in self._endings[key].items()
        ]

    def _end(self, record: SessionRecord, is_abandoned: bool) -> None:
        ending = Ending(record.progress.lines, record.progress.digest, is_abandoned)
        if record.token and ending.lines:
            if self.ending_of(record.key_name, record.token):
                self._forget(record.key_name, record.token)
            if ending.is_worth_keeping():
                self._keep(record.key_name, record.token, ending)

    def _keep(self, key_name: bytes, token: str, ending: Ending) -> None:
        """Past the limit the oldest goes, of the key that has the most."""
        self._endings.setdefault(key_name, {})[token] = ending
        self._ending_count += 1
        if self._ending_count > ENDED_TOKENS_KEPT:
            _, fullest = max([(len(tokens), key) for key, tokens in self._endings.items()])
            self._forget(fullest, next(iter(self._endings[fullest])))

    def _forget(self, key_name: bytes, token: str) -> None:
        del self._endings[key_name][token]
        self._ending_count -= 1
        if not self._endings[key_name]:
            del self._endings[key_name]
