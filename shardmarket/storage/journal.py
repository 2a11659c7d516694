"""The journal: every admitted batch, in files that only grow.

docs/operating.md has the layout.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

from shardmarket.errors import InputError, ShardmarketError
from shardmarket.storage import records, stored
from shardmarket.storage.disk import DISK, Contents, Disk
from shardmarket.storage.entry import Entry

_FILE_HEAD = records.file_head(stored.VERSION)
_CHECKSUMMED_HEADS = [records.file_head(version) for version in range(2, stored.VERSION + 1)]
_CHECKED_HISTORY_BYTES = 256 << 20  # of files that a snapshot covers; more would slow a restart


class Journal:
    """Each file is named for the number of its first entry."""

    def __init__(self, folder: str, notify: Callable[[str], None], disk: Disk = DISK) -> None:
        self.bytes_written = 0
        self._folder = folder
        self._notify = notify
        self._disk = disk
        self._file: int | None = None
        self._path = ""
        # Of the last file read or written
        self._whole_bytes = 0
        self._version = stored.VERSION
        self._next_entry = 0

    def files(self) -> list[int]:
        return stored.numbered_files(self._folder, "journal", self._disk)

    def entries(self, first: int) -> Iterator[Entry]:
        """From the file that starts at `first` to the last whole record."""
        files = [number for number in self.files() if number >= first]
        expected = first
        if not files and first:
            raise self.missing(first)
        for number in files:
            if number != expected:
                raise self.missing(expected)
            for entry in self.entries_in(number, is_last=number == files[-1]):
                expected += 1
                yield entry
        self._next_entry = expected

    def entries_in(self, number: int, is_last: bool) -> Iterator[Entry]:
        for expected, (offset, payload, version) in enumerate(
            self._records(number, is_last), number
        ):
            entry = Entry.unpacked(payload, version)
            if entry.header.number != expected:
                fault = f"entry {entry.header.number} stands where {expected} should"
                raise self._damage(number, offset, fault)
            yield entry

    def is_whole(self) -> bool:
        """Whether it can be read from its first entry on. That takes reading it."""
        files, expected = self.files(), 0
        try:
            for number in files[:-1]:
                if number != expected:
                    return False
                expected += sum(1 for _ in self._records(number, is_last=False))
        except (InputError, OSError):
            return False
        return files[-1:] == [expected]

    def check_before(self, first: int) -> None:
        """Look for damage in the latest of the files that recovery need not read."""
        checked = 0
        for number in reversed([number for number in self.files() if number < first]):
            checked += self._disk.size(self._name(number))
            if checked > _CHECKED_HISTORY_BYTES:
                return
            for _ in self._records(number, is_last=False):
                pass

    def resume(self) -> None:
        """Append after the last whole record. `entries` must have been read to the end."""
        try:
            if self._whole_bytes:
                self._path = self._name(max(self.files()))
                self._file = self._disk.open_to_append(self._path)
                self._disk.truncate(self._file, self._whole_bytes)
                # What we read may have been only in the cache, and will now be answered.
                self._disk.sync(self._file)
                stored.sync_folder(self._folder, self._disk)
            if not self._whole_bytes or self._version != stored.VERSION:
                self.start_file(self._next_entry)
        except OSError as error:
            raise cannot_write(self._folder, error) from None

    def start_file(self, number: int) -> None:
        """After NotWritten, the file before is still in use."""
        path, file = self._name(number), None
        try:
            with stored.replacing(path, self._disk) as partial:
                file = self._disk.create(partial)
                self._disk.append(file, _FILE_HEAD)
                self._disk.sync(file)
        except OSError as error:
            if file is not None:
                self._disk.close(file)
            if isinstance(error, stored.NotWritten):
                raise
            raise cannot_write(path, error) from None
        self.close()
        self._file, self._path, self._whole_bytes = file, path, len(_FILE_HEAD)

    def append(self, entry: Entry) -> None:
        """Returns once the entry is on the disk."""
        assert self._file is not None
        record = records.record_of(entry.packed())
        try:
            self._disk.append(self._file, record)
            self._disk.sync(self._file)
        except OSError as error:
            with suppress(OSError):
                self._disk.truncate(self._file, self._whole_bytes)
            raise cannot_write(self._path, error) from None
        self._whole_bytes += len(record)
        self.bytes_written += len(record)

    def close(self) -> None:
        if self._file is not None:
            self._disk.close(self._file)
        self._file = None

    def _name(self, number: int) -> str:
        return stored.numbered_path(self._folder, "journal", number)

    def _records(self, number: int, is_last: bool) -> Iterator[tuple[int, bytes, int]]:
        """Each one's offset, payload and version."""
        with self._disk.contents(self._name(number)) as data:
            version = self._checked_version(number, data)
            at = len(records.file_head(version))
            while at < len(data):
                payload = records.payload_at(data, at)
                if payload is None:
                    self._judge_tail(
                        number, data, at, is_last and records.is_torn(data, at, version)
                    )
                    break
                yield at, payload, version
                at += records.HEAD_BYTES + len(payload)
        if is_last:
            self._whole_bytes, self._version = at, version

    def _checked_version(self, number: int, data: Contents) -> int:
        version = records.version_of(data)
        if version is None and len(data) < len(_FILE_HEAD):
            raise self._damage(number, len(data), "it has been emptied or cut, which no crash does")
        if version is None:
            raise self._damage(number, 0, "this is not the head of a journal file")
        if version == 1 and data[24:28] in [head[24:] for head in _CHECKSUMMED_HEADS]:
            raise self._damage(number, len(records.MAGIC), "the version's checksum does not match")
        if version > stored.VERSION:
            raise InputError(f"{self._name(number)}: version {version} needs a later release")
        return version

    def _judge_tail(self, number: int, data: Contents, at: int, is_torn: bool) -> None:
        if not is_torn:
            raise self._damage(number, at, "the record's checksum does not match")
        self._notify(
            f"{self._name(number)}: dropped a torn tail of {len(data) - at} bytes at byte {at}; "
            "it was never answered"
        )

    def _damage(self, number: int, offset: int, fault: str) -> InputError:
        return InputError(f"{self._name(number)}: damaged at byte {offset}: {fault}")

    def missing(self, number: int) -> InputError:
        return InputError(f"{self._name(number)}: missing, or the file before it is cut short")


def cannot_write(path: str, error: OSError) -> ShardmarketError:
    return ShardmarketError(
        f"can't write {path}: {error.strerror}. Stopped; everything answered is in the journal"
    )
