"""The journal: every admitted batch, in files that only grow. docs/serving.md has the layout."""

import os
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from mmap import ACCESS_READ, mmap

from shardmarket.errors import InputError, ShardmarketError
from shardmarket.storage import stored
from shardmarket.storage.descriptors import write_all
from shardmarket.storage.entry import Entry

VERSION = 1
_MAGIC = b"shardmarket journal\n"
_FILE_HEAD = _MAGIC + struct.pack("<I", VERSION)
_RECORD_MARK = b"\xf5REC"
_RECORD_HEAD = struct.Struct("<4sIII")  # mark, length, CRC-32 of the entry, CRC-32 of those three
_SECTOR = 512
_CHECKED_HISTORY_BYTES = 256 << 20  # of files that a snapshot covers; more would slow a restart

_sync = getattr(os, "fdatasync", os.fsync)


class Journal:
    """Each file is named for the number of its first entry."""

    def __init__(self, folder: str, notify: Callable[[str], None]) -> None:
        self.bytes_written = 0
        self._folder = folder
        self._notify = notify
        self._fd = -1
        self._path = ""
        self._whole_bytes = 0  # of the last file read or written

    def files(self) -> list[int]:
        return stored.numbered_files(self._folder, "journal")

    def entries(self, first: int) -> Iterator[Entry]:
        """From the file that starts at `first` to the last whole record."""
        files = [number for number in self.files() if number >= first]
        expected = first
        if not files and first:
            raise self._missing(first)
        for number in files:
            if number != expected:
                raise self._missing(expected)
            for offset, payload in self._records(number, is_last=number == files[-1]):
                entry = Entry.unpacked(payload)
                if entry.header.number != expected:
                    fault = f"entry {entry.header.number} stands where {expected} should"
                    raise self._damage(number, offset, fault)
                expected += 1
                yield entry

    def check_before(self, first: int) -> None:
        """Look for damage in the latest of the files that recovery need not read."""
        checked = 0
        for number in reversed([number for number in self.files() if number < first]):
            checked += os.path.getsize(self._name(number))
            if checked > _CHECKED_HISTORY_BYTES:
                return
            for _ in self._records(number, is_last=False):
                pass

    def resume(self) -> None:
        """Append after the last whole record. `entries` must have been read to the end."""
        number = max(self.files(), default=0)
        if self._whole_bytes < len(_FILE_HEAD):
            self.start_file(number)
            return
        self._open(number)
        os.ftruncate(self._fd, self._whole_bytes)
        _sync(self._fd)  # what we read may have been only in the cache, and will now be answered

    def start_file(self, number: int) -> None:
        try:
            stored.write_whole(self._name(number), _FILE_HEAD)
        except OSError as error:
            raise _cannot_write(self._name(number), error) from None
        self.close()
        self._open(number)
        self._whole_bytes = len(_FILE_HEAD)

    def append(self, entry: Entry) -> None:
        """Returns once the entry is on the disk."""
        payload = entry.packed()
        head = _RECORD_HEAD.pack(_RECORD_MARK, len(payload), zlib.crc32(payload), 0)[:-4]
        record = b"".join([head, struct.pack("<I", zlib.crc32(head)), payload])
        try:
            write_all(self._fd, record)
            _sync(self._fd)
        except OSError as error:
            with suppress(OSError):
                os.ftruncate(self._fd, self._whole_bytes)
            raise _cannot_write(self._path, error) from None
        self._whole_bytes += len(record)
        self.bytes_written += len(record)

    def close(self) -> None:
        if self._fd >= 0:
            os.close(self._fd)
        self._fd = -1

    def _open(self, number: int) -> None:
        self._path = self._name(number)
        self._fd = os.open(self._path, os.O_WRONLY | os.O_APPEND)

    def _name(self, number: int) -> str:
        return stored.numbered_path(self._folder, "journal", number)

    def _records(self, number: int, is_last: bool) -> Iterator[tuple[int, bytes]]:
        with open(self._name(number), "rb") as file:
            head = file.read(len(_FILE_HEAD))
            if is_last and head != _FILE_HEAD and _FILE_HEAD.startswith(head):
                self._whole_bytes = 0
                return
            self._check_head(number, head)
            at = len(head)
            with mmap(file.fileno(), 0, access=ACCESS_READ) as data:
                while at < len(data):
                    payload = _payload_at(data, at)
                    if payload is None:
                        self._judge_tail(number, data, at, is_last)
                        break
                    yield at, payload
                    at += _RECORD_HEAD.size + len(payload)
        if is_last:
            self._whole_bytes = at

    def _check_head(self, number: int, head: bytes) -> None:
        if len(head) < len(_FILE_HEAD) or not head.startswith(_MAGIC):
            raise self._damage(number, 0, "this is not a journal file")
        if head != _FILE_HEAD:
            version = int.from_bytes(head[len(_MAGIC) :], "little")
            raise InputError(f"{self._name(number)}: version {version} needs a later release")

    def _judge_tail(self, number: int, data: mmap, at: int, is_last: bool) -> None:
        if not is_last or not _is_torn(data, at):
            raise self._damage(number, at, "the record's checksum does not match")
        self._notify(
            f"{self._name(number)}: dropped a torn tail of {len(data) - at} bytes at byte {at}; "
            "it was never answered"
        )

    def _damage(self, number: int, offset: int, fault: str) -> InputError:
        return InputError(f"{self._name(number)}: damaged at byte {offset}: {fault}")

    def _missing(self, number: int) -> InputError:
        return InputError(f"{self._name(number)}: missing, or the file before it is cut short")


def _cannot_write(path: str, error: OSError) -> ShardmarketError:
    return ShardmarketError(
        f"can't write {path}: {error.strerror}. Stopped; everything answered is in the journal"
    )


def _length_at(data: mmap, at: int) -> int | None:
    """The entry's length, if a sound record head stands here."""
    head = data[at : at + _RECORD_HEAD.size]
    if len(head) < _RECORD_HEAD.size:
        return None
    _, length, _, checksum = _RECORD_HEAD.unpack(head)
    return length if checksum == zlib.crc32(head[:-4]) and head.startswith(_RECORD_MARK) else None


def _payload_at(data: mmap, at: int) -> bytes | None:
    length = _length_at(data, at)
    if length is None:
        return None
    payload = data[at + _RECORD_HEAD.size : at + _RECORD_HEAD.size + length]
    is_sound = (
        len(payload) == length and zlib.crc32(payload) == _RECORD_HEAD.unpack_from(data, at)[2]
    )
    return payload if is_sound else None


def _is_torn(data: mmap, at: int) -> bool:
    """Whether an unsound record is a write that never finished, and not a whole one gone bad."""
    left = len(data) - at - _RECORD_HEAD.size
    length = _length_at(data, at)
    if left < 0 or (length is not None and length > left):
        return True
    if length is not None:
        # A crash can leave a file at its new size with sectors still blank. No entry has as many
        # zeros in a row, or ends in eight.
        blank = data.find(bytes(_SECTOR), at) >= 0 or data[-8:] == bytes(8)
        return length == left and blank
    _, stated_length, checksum, _ = _RECORD_HEAD.unpack_from(data, at)
    if left and (stated_length == left or checksum == zlib.crc32(data[-left:])):
        return False  # only the head of a whole record is wrong
    while (at := data.find(_RECORD_MARK, at + 1)) >= 0:
        if _length_at(data, at) is not None:
            return False
    return True
