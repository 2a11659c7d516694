"""A server's data folder: what market it holds, its lock, and its snapshots."""

import fcntl
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from shardmarket.errors import InputError
from shardmarket.storage import stored
from shardmarket.storage.journal import Journal

_SNAPSHOTS_KEPT = 2


class Terms(NamedTuple):
    """What is fixed when the folder is made, since the journal means nothing under others."""

    format: str
    commission_rate: str


class DataFolder:
    def __init__(self, path: str, notify: Callable[[str], None]) -> None:
        self.path = path
        self.journal = Journal(path, notify)
        self._notify = notify
        self._terms_path = os.path.join(path, "terms")
        self._writer: threading.Thread | None = None

    def lock(self) -> None:
        """Make the folder if need be, and hold it until this process ends."""
        try:
            os.makedirs(self.path, mode=0o700, exist_ok=True)
            fcntl.flock(os.open(self.path, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{self.path}: another server is using this folder") from None
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from None

    def read_terms(self) -> Terms | None:
        try:
            return Terms(
                **stored.decode("terms", Path(self._terms_path).read_bytes(), self._terms_path)
            )
        except (FileNotFoundError, NotADirectoryError):
            if os.path.isdir(self.path) and self.journal.files():
                raise InputError(
                    f"{self._terms_path}: missing, though there is a journal"
                ) from None
            return None

    def write_terms(self, terms: Terms) -> None:
        stored.write_whole(self._terms_path, stored.encode("terms", terms._asdict()))
        stored.sync_folder(os.path.dirname(os.path.abspath(self.path)))

    def latest_snapshot(self) -> tuple[int, Any]:
        """The number of the entry that follows it, and its state; 0 and None if there is none."""
        self.wait_for_writer()
        for number in reversed(stored.numbered_files(self.path, "snapshot")):
            path = stored.numbered_path(self.path, "snapshot", number)
            try:
                return number, stored.decode("snapshot", Path(path).read_bytes(), path)
            except stored.Damaged as error:
                self._notify(f"{error}; reading more of the journal instead")
        return 0, None

    def write_snapshot(self, number: int, state: dict[str, Any]) -> None:
        """Start a new journal file at this entry, and write the snapshot in the background."""
        self.wait_for_writer()
        self.journal.start_file(number)
        self._writer = threading.Thread(target=self._write, args=(number, state))
        self._writer.start()

    def wait_for_writer(self) -> None:
        if self._writer:
            self._writer.join()

    def _write(self, number: int, state: dict[str, Any]) -> None:
        path = stored.numbered_path(self.path, "snapshot", number)
        try:
            stored.write_whole(path, stored.encode("snapshot", state))
        except OSError as error:
            self._notify(f"can't write {path}: {error.strerror}; a restart will take longer")
            return
        old = stored.numbered_files(self.path, "snapshot")[:-_SNAPSHOTS_KEPT]
        leftovers = map(str, Path(self.path).glob("snapshot-*.partial"))
        for unneeded in [
            *leftovers,
            *(stored.numbered_path(self.path, "snapshot", n) for n in old),
        ]:
            with suppress(OSError):
                os.unlink(unneeded)
