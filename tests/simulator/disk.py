"""A disk that fills, and that forgets or tears in a power cut whatever was not synced."""

import errno
import os
from contextlib import nullcontext
from copy import deepcopy

from shardmarket.storage.disk import Disk

SECTOR = 512


class Killed(BaseException):
    """The server's process ends here."""


class _File:
    def __init__(self):
        self.data = bytearray()
        self.synced = b""


class SimulatedDisk(Disk):
    def __init__(self, rng):
        self.room = None  # bytes, if it is nearly full
        self.calls_to_live = None  # until the process is killed in one
        self._rng = rng
        self._files = {}
        self._synced_names = {}
        self._unsynced_names = []  # the names after each change since the folder was synced
        self._open = {}
        self._handles = 0
        self._background = []

    def holds_journal_safely(self):
        return all(
            len(file.synced) == len(file.data) and self._synced_names.get(path) is file
            for path, file in self._files.items()
            if "/journal-" in path and not path.endswith(".partial")
        )

    def end_process(self):
        self._open, self._background, self.calls_to_live = {}, [], None

    def cut_power(self):
        """Changes of name last in order, up to some point. A file's bytes have no such order."""
        self._files = dict(self._rng.choice([self._synced_names, *self._unsynced_names]))
        self._synced_names, self._unsynced_names = dict(self._files), []
        for file in self._files.values():
            if file.data != file.synced:
                file.data = self._torn(file)
                file.synced = bytes(file.data)

    def finish_background(self):
        while self._background:
            self._background.pop(0)()

    def copy_from(self, other):
        self._files = deepcopy(other._files)

    def flip_bit(self, path, bit):
        self._files[path].data[bit // 8] ^= 1 << bit % 8

    def names(self, folder):
        return [os.path.basename(path) for path in self._files if os.path.dirname(path) == folder]

    def size(self, path):
        return len(self._files[path].data)

    def contents(self, path):
        if path not in self._files:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory", path)
        return nullcontext(bytes(self._files[path].data))

    def create(self, path):
        self._change_names({**self._files, path: _File()})
        return self.open_to_append(path)

    def open_to_append(self, path):
        self._handles += 1
        self._open[self._handles] = self._files[path]
        return self._handles

    def open_folder(self, path):
        return -1

    def append(self, file, data):
        fits = len(data) if self.room is None else min(self.room, len(data))
        written = self._rng.randint(0, fits) if self.calls_to_live == 0 else fits
        self._open[file].data += data[:written]
        self._count_call()
        if self.room is not None:
            self.room -= fits
        if fits < len(data):
            raise OSError(errno.ENOSPC, "No space left on device")

    def truncate(self, file, size):
        self._count_call()
        del self._open[file].data[size:]

    def sync(self, file):
        self._count_call()
        self._open[file].synced = bytes(self._open[file].data)

    def sync_folder(self, folder):
        self._count_call()
        self._synced_names, self._unsynced_names = dict(self._files), []

    def close(self, file):
        self._open.pop(file, None)

    def rename(self, path, new_path):
        names = dict(self._files)
        names[new_path] = names.pop(path)
        self._change_names(names)

    def remove(self, path):
        self._change_names({name: file for name, file in self._files.items() if name != path})

    def in_background(self, work):
        self._background.append(work)
        return self.finish_background

    def _change_names(self, names):
        self._count_call()
        self._files = names
        self._unsynced_names.append(names)

    def _count_call(self):
        if self.calls_to_live is not None:
            self.calls_to_live -= 1
            if self.calls_to_live < 0:
                raise Killed

    def _torn(self, file):
        rng, kept = self._rng, len(file.synced)
        if not file.data.startswith(file.synced):  # it was cut back
            return bytearray(rng.choice([file.synced, file.data]))
        data = file.data[: rng.choice([kept, len(file.data), rng.randint(kept, len(file.data))])]
        for sector in range(kept - kept % SECTOR, len(data), SECTOR):
            if rng.random() < 0.3:
                start, end = max(sector, kept), min(sector + SECTOR, len(data))
                data[start:end] = bytes(end - start)
        return data
