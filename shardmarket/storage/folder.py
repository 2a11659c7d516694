"""A server's data folder: what market it holds, its lock, and its snapshots."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

from shardmarket.core.messages import Header
from shardmarket.errors import InputError
from shardmarket.storage import stored
from shardmarket.storage.disk import DISK, Disk
from shardmarket.storage.fills import FillLog
from shardmarket.storage.journal import Journal
from shardmarket.storage.version2 import with_accounts

State = dict[str, Any]

_SNAPSHOTS_KEPT = 2


class MarketTerms(NamedTuple):
    """What the folder keeps, since the journal means nothing under others."""

    format: str
    settings: dict[str, Any]
    time_unit_ns: int = 1
    last_start: dict[str, Any] = {}  # what it remembers of the settings that may change
    has_journal: bool = False  # so a folder with none has lost it
    has_opening: bool = False


class DataFolder:
    def __init__(self, path: str, notify: Callable[[str], None], disk: Disk = DISK) -> None:
        self.path = path
        self.journal = Journal(path, notify, disk)
        self.fills = FillLog(path, disk)
        self._notify = notify
        self._passed_over: set[int] = set()  # snapshots that lack what the journal has
        self._disk = disk
        self._wait_for_writer: Callable[[], None] = lambda: None

    def lock(self) -> None:
        """Make the folder if need be, and hold it until this process ends."""
        import fcntl

        try:
            os.makedirs(self.path, mode=0o700, exist_ok=True)
            fcntl.flock(os.open(self.path, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{self.path}: another server is using this folder") from None
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from None

    def read_terms(self) -> MarketTerms | None:
        try:
            names = self._disk.names(self.path)
        except (FileNotFoundError, NotADirectoryError):
            return None
        if "terms" in names:
            terms = MarketTerms(**self._read("terms", self._file("terms")))
            if terms.has_journal and not self.journal.files():
                raise InputError(f"{self.path}: its journal is missing, though it had one")
            return terms
        if "opening" in names or self.journal.files():
            raise InputError(f"{self._file('terms')}: missing, though there is a market")
        return None

    def write_terms(self, terms: MarketTerms) -> None:
        stored.write_whole(self._file("terms"), stored.encode("terms", terms._asdict()), self._disk)
        stored.sync_folder(os.path.dirname(os.path.abspath(self.path)), self._disk)

    def read_opening(self) -> State | None:
        """What a roll carried over: the state before the first entry."""
        if "opening" in self._disk.names(self.path):
            return self._read_state(self._file("opening"))
        if self._was_rolled():
            raise InputError(f"{self._file('opening')}: missing, though a roll made this folder")
        return None

    def write_opening(self, state: State) -> None:
        stored.write_whole(self._file("opening"), stored.encode("snapshot", state), self._disk)

    def snapshots(self) -> list[int]:
        return stored.numbered_files(self.path, "snapshot", self._disk)

    def read_snapshot(self, number: int) -> State:
        return self._read_state(stored.numbered_path(self.path, "snapshot", number))

    def latest_snapshot(self, needs_accounts: bool = False) -> tuple[int, State | None]:
        """The number of the entry that follows it, and its state.

        With `needs_accounts`, one that lacks any is passed over for good if the journal has them.
        """
        self._wait_for_writer()
        is_journal_whole = cache(self.journal.is_whole)
        for number in sorted(set(self.snapshots()) - self._passed_over, reverse=True):
            path = stored.numbered_path(self.path, "snapshot", number)
            try:
                state = self.read_snapshot(number)
            except stored.Damaged as error:
                self._notify(f"{error}; reading more of the journal instead")
                continue
            except OSError as error:
                self._notify(f"{path}: {error.strerror}; reading more of the journal instead")
                continue
            has_gap = self.fills.first_gap(fill_bytes_of(state)) is not None
            if needs_accounts and (has_gap or state.get("lacks_accounts")) and is_journal_whole():
                lack = "a file of fills is gone or cut" if has_gap else f"{path} has no accounts"
                self._notify(f"{lack}; reading more of the journal instead")
                self._passed_over.add(number)
                continue
            if needs_accounts and has_gap:
                self._notify(f"{self.path}: some files of fills are gone, so `fills` skips those")
            return number, state
        return 0, self.read_opening()

    def write_snapshot(self, number: int, state: State) -> None:
        """Start a new journal file at this entry, and write the snapshot in the background."""
        self._wait_for_writer()
        self.fills.end_file()
        try:
            self.journal.start_file(number)
        except stored.NotWritten as error:
            self._go_without(error.filename, error)
        else:
            self._wait_for_writer = self._disk.in_background(partial(self._write, number, state))

    def close(self) -> None:
        self._wait_for_writer()
        self.journal.close()
        self.fills.close()

    def _was_rolled(self) -> bool:
        """Version 2 didn't say, but only a new market's first entry brings the empty name."""
        files = self.journal.files()
        terms = self.read_terms() if "terms" in self._disk.names(self.path) else None
        first = next(self.journal.entries_in(0, files == [0]), None) if 0 in files else None
        return bool(terms and terms.has_opening) or bool(first and b"" not in first.header.symbols)

    def _file(self, name: str) -> str:
        return os.path.join(self.path, name)

    def _read(self, kind: str, path: str) -> Any:
        with self._disk.contents(path) as data:
            return stored.decode(kind, data[:], path)

    def _read_state(self, path: str) -> State:
        state: State = self._read("snapshot", path)
        return with_accounts(state) | {"books": [(n, saved) for n, saved in state["books"]]}

    def _write(self, number: int, state: State) -> None:
        path = stored.numbered_path(self.path, "snapshot", number)
        try:
            self.fills.sync()
            stored.write_whole(path, stored.encode("snapshot", state), self._disk)
        except OSError as error:
            self._go_without(path, error)
            return
        with suppress(OSError):
            for name in self._disk.names(self.path):
                if name.startswith("snapshot-") and name.endswith(".partial"):
                    self._disk.remove(self._file(name))
            for old in self.snapshots()[:-_SNAPSHOTS_KEPT]:
                self._disk.remove(stored.numbered_path(self.path, "snapshot", old))

    def _go_without(self, path: str, error: OSError) -> None:
        self._notify(f"can't write {path}: {error.strerror}; a restart will take longer")


def fill_bytes_of(state: State | None) -> int:
    """How far the fills had been written when it was saved."""
    return int(state["reporter"]["cash_and_fills"]["bytes"]) if state else 0


def opening_header(state: State) -> Header:
    """For the batch that restores a state's books."""
    gateway = state["gateway"]
    return Header(0, gateway["place"][1], symbols=gateway["symbols"], clients=gateway["clients"])
