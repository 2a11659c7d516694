"""Reads every file of a data folder through, and says what is there and what is wrong."""

from collections.abc import Iterator
from contextlib import contextmanager

from shardmarket.errors import InputError
from shardmarket.storage import stored
from shardmarket.storage.folder import DataFolder, fill_bytes_of


class Inspection:
    """It changes nothing, so the folder's server may be running."""

    def __init__(self, folder: DataFolder) -> None:
        self.findings: list[str] = []
        self.faults: list[str] = []
        self._folder = folder
        if folder.journal.files()[:1] in ([], [0]):  # or else nothing needs it any more
            with self._noting_faults():
                folder.read_opening()
        for number in folder.snapshots():
            with self._noting_faults():
                self._check_snapshot(number)
        for start in folder.fills.files():
            with self._noting_faults():
                folder.fills.check(start)
        self._check_journal()

    @contextmanager
    def _noting_faults(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            pass  # a running server has replaced it since it was listed
        except InputError as fault:
            self.faults.append(str(fault))
        except OSError as error:
            self.faults.append(f"{error.filename}: {error.strerror}")

    def _check_snapshot(self, number: int) -> None:
        folder = self._folder
        state, path = (
            folder.read_snapshot(number),
            stored.numbered_path(folder.path, "snapshot", number),
        )
        entries, commands, _ = state["gateway"]["place"]
        if entries != number:
            raise InputError(f"{path}: it is of entry {entries:,}, so it has been renamed")
        self.findings.append(f"snapshot: after {commands:,} commands")
        if (gap := folder.fills.first_gap(fill_bytes_of(state))) is not None:
            self.findings.append(f"fills: {stored.numbered_path('', 'fills', gap)} is gone or cut")

    def _check_journal(self) -> None:
        """The first files may have been archived."""
        journal, files = self._folder.journal, self._folder.journal.files()
        expected: int | None = 0
        commands, is_whole = 0, True
        for number in files:
            if expected is not None and number != expected:
                is_whole = False
                if expected:
                    self.faults.append(str(journal.missing(expected)))
                else:
                    self.findings.append(f"journal: entries 0 to {number - 1:,} are gone")
            expected = None
            with self._noting_faults():
                end = number
                for entry in journal.entries_in(number, is_last=number == files[-1]):
                    end, commands = end + 1, commands + entry.header.records
                expected = end
        if not self.faults:
            extent = "all" if is_whole else "the rest, with"
            self.findings.append(f"journal: has {extent} {commands:,} commands")
