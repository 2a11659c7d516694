"""The trades that `fills` reads. They follow from the journal, so only a snapshot syncs them.

Each file is named for the offset of its first trade. The one in use ends in `.partial`, and a start
makes it again; the others never change.
"""

import os
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack, suppress

from shardmarket.core import fill_records
from shardmarket.core.fill_records import LONGEST_TRADE, NO_FILL, Fill
from shardmarket.storage import stored
from shardmarket.storage.disk import Contents, Disk
from shardmarket.storage.journal import cannot_write

_BUFFER_BYTES = 1 << 16


def _file_head() -> bytes:
    return stored.encode("fills", None)


class FillLog:
    def __init__(self, folder: str, disk: Disk) -> None:
        self._folder = folder
        self._disk = disk
        self._head_bytes = len(_file_head())
        self._starts: list[int] = []  # of the files, with the one in use last
        self._end = 0
        self._file: int | None = None
        self._unwritten = bytearray()
        self._unsynced: list[tuple[int, int]] = []  # the start and handle of each that has ended
        self._is_begun = False

    def files(self) -> list[int]:
        return stored.numbered_files(self._folder, "fills", self._disk)

    def first_gap(self, end: int) -> int | None:
        """The first offset before `end` that no finished file holds."""
        reached = 0
        for start in self.files():
            if start <= reached:
                reached = max(
                    reached, start + self._disk.size(self._name(start)) - self._head_bytes
                )
        return reached if reached < end else None

    def begin(self, offset: int) -> None:
        """Forget all from this offset on. Until this is called, nothing is written."""
        partial = [name for name in self._disk.names(self._folder) if _is_partial(name)]
        later = [self._name(start) for start in self.files() if start >= offset]
        try:
            for path in [*later, *(os.path.join(self._folder, name) for name in partial)]:
                self._disk.remove(path)
        except OSError as error:
            raise cannot_write(self._folder, error) from None
        self._starts, self._end, self._is_begun = self.files(), offset, True

    def append(self, trades: bytes) -> None:
        if self._is_begun:
            self._unwritten += trades
            if len(self._unwritten) > _BUFFER_BYTES:
                self._write()

    def end_file(self) -> None:
        """For a snapshot, which must then `sync` before it is written."""
        self._write()
        if self._file is not None:
            self._unsynced.append((self._starts[-1], self._file))
        self._file = None

    def sync(self) -> None:
        """It may run in another thread. Raises OSError."""
        while self._unsynced:
            start, file = self._unsynced[0]
            self._disk.sync(file)
            self._disk.rename(f"{self._name(start)}.partial", self._name(start))
            self._disk.close(self._unsynced.pop(0)[1])
            stored.sync_folder(self._folder, self._disk)

    def close(self) -> None:
        for file in [self._file, *(file for _, file in self._unsynced)]:
            if file is not None:
                self._disk.close(file)
        self._file, self._unsynced = None, []

    def walk_back(self, address: int) -> Iterator[Fill]:
        """This fill and its client's earlier ones, as far as their files are here.

        Raises Damaged, and OSError for a file that is here but can't be read.
        """
        self._write()
        while address != NO_FILL:
            place = bisect_right(self._starts, fill_records.offset_of(address))
            with ExitStack() as stack:
                start = self._starts[place - 1] if place else 0
                data = self._opened(start, stack)
                first_at = self._head_bytes - start
                if data is None or first_at + fill_records.offset_of(address) >= len(data):
                    return
                while address != NO_FILL and (offset := fill_records.offset_of(address)) >= start:
                    fill = fill_records.unpack_fill(
                        self._trade_at(data, first_at + offset, start), address
                    )
                    address = fill.previous
                    yield fill

    def check(self, start: int) -> None:
        """Read a finished file through. Raises InputError."""
        with self._disk.contents(self._name(start)) as data:
            stored.decode("fills", data[: self._head_bytes], self._name(start))
            at = self._head_bytes
            while at < len(data):
                at += len(self._trade_at(data, at, start))

    def _name(self, start: int) -> str:
        return stored.numbered_path(self._folder, "fills", start)

    def _opened(self, start: int, stack: ExitStack) -> Contents | None:
        for ending in (".partial", ""):  # in this order, since `sync` may rename it meanwhile
            with suppress(FileNotFoundError):
                return stack.enter_context(self._disk.contents(self._name(start) + ending))
        return None

    def _trade_at(self, data: Contents, at: int, start: int) -> bytes:
        trade = data[at : at + LONGEST_TRADE]
        if size := fill_records.size_of(trade):
            return trade[:size]
        raise stored.Damaged(f"{self._name(start)}: damaged at byte {at}: the checksum is wrong")

    def _write(self) -> None:
        if not self._unwritten:
            return
        try:
            if self._file is None:
                self._starts.append(self._end)
                self._file = self._disk.create(f"{self._name(self._end)}.partial")
                self._disk.append(self._file, _file_head())
            self._disk.append(self._file, bytes(self._unwritten))
        except OSError as error:
            raise cannot_write(self._name(self._starts[-1]), error) from None
        self._end += len(self._unwritten)
        self._unwritten.clear()


def _is_partial(name: str) -> bool:
    return name.startswith("fills-") and name.endswith(".partial")
