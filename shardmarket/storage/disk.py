"""All that storage asks of the operating system. The simulator puts another disk in its place."""

import errno
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from mmap import ACCESS_READ, mmap

from shardmarket.storage.descriptors import write_all

Contents = bytes | mmap

_WRITING = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)
_NOT_OFFERED = (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY)  # by a network file system, say


class Disk:
    """Nothing outlasts a power cut until it is synced: a file's bytes, or a folder's names."""

    def names(self, folder: str) -> list[str]:
        return os.listdir(folder)

    def size(self, path: str) -> int:
        return os.path.getsize(path)

    @contextmanager
    def contents(self, path: str) -> Iterator[Contents]:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size:
                with mmap(file.fileno(), 0, access=ACCESS_READ) as data:
                    yield data
            else:
                yield b""

    def create(self, path: str) -> int:
        return os.open(path, _WRITING | os.O_CREAT | os.O_TRUNC, 0o666)

    def open_to_append(self, path: str) -> int:
        return os.open(path, _WRITING)

    def open_folder(self, path: str) -> int | None:
        """To sync it. Windows has no such thing, and keeps a rename without being asked."""
        return None if sys.platform == "win32" else os.open(path or ".", os.O_RDONLY)

    def append(self, file: int, data: bytes) -> None:
        write_all(file, data)

    def truncate(self, file: int, size: int) -> None:
        os.ftruncate(file, size)

    def sync(self, file: int) -> None:
        if not _sync_past_the_drives_cache(file):
            getattr(os, "fdatasync", os.fsync)(file)

    def sync_folder(self, folder: int) -> None:
        if not _sync_past_the_drives_cache(folder):
            os.fsync(folder)

    def close(self, file: int) -> None:
        os.close(file)

    def rename(self, path: str, new_path: str) -> None:
        os.replace(path, new_path)

    def remove(self, path: str) -> None:
        os.unlink(path)

    def in_background(self, work: Callable[[], None]) -> Callable[[], None]:
        """Start the work, and return a function that waits for it."""
        thread = threading.Thread(target=work)
        thread.start()
        return thread.join


def _sync_past_the_drives_cache(file: int) -> bool:
    """On macOS `fsync` stops at the drive's cache. False where there is no better call."""
    try:
        import fcntl
    except ImportError:
        return False
    if not hasattr(fcntl, "F_FULLFSYNC"):
        return False
    try:
        fcntl.fcntl(file, fcntl.F_FULLFSYNC)
    except OSError as error:
        if error.errno in _NOT_OFFERED:
            return False
        raise
    return True


DISK = Disk()
