"""The input file, pipe or terminal, read in chunks as they come."""

import os
import select
import stat
import time
from collections.abc import Callable, Iterator

from shardmarket.errors import InputError

_LOOK_AHEAD_BYTES = 1 << 20
_LOOK_AHEAD_SECONDS = 0.02
_FILE_CHUNK_BYTES = 1 << 16


def file_chunks(path: str) -> Iterator[bytes]:
    """A file that nothing else waits on. It is opened at the first chunk."""
    try:
        with open(path, "rb") as file:
            while chunk := file.read(_FILE_CHUNK_BYTES):
                yield chunk
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


class Source:
    def __init__(self, path: str | None, chunk_bytes: int) -> None:
        self.name = "<stdin>" if path in (None, "-") else str(path)
        self.bytes_read = 0
        self.wait_until_readable: Callable[[int], None] = _wait_alone
        self._chunk_bytes = max(chunk_bytes, 1 << 16)
        self._ahead: list[bytes] = []
        self._ended = False
        try:
            self.fd = 0 if path is None or path == "-" else os.open(path, os.O_RDONLY)
            status = os.fstat(self.fd)
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}") from None
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        if stat.S_ISFIFO(status.st_mode):
            self._widen_pipe()

    def expected_bytes(self) -> int | None:
        """The input's size, if it is a file or a pipe that ends at once. None if it streams."""
        if self.size is not None:
            return self.size
        if os.isatty(self.fd):
            return 0  # nobody types faster than one process matches
        deadline = time.monotonic() + _LOOK_AHEAD_SECONDS  # in all: a trickle must not be held
        while not self._ended and self.bytes_read < _LOOK_AHEAD_BYTES:
            if not self._is_readable(max(0, deadline - time.monotonic())):
                break
            self._ahead.append(self._read())
        return self.bytes_read if self._ended else None

    def chunks(self) -> Iterator[bytes]:
        """Full chunks under load, and whatever has come when the input pauses."""
        while self._ahead or not self._ended:
            if self._ahead:
                parts, self._ahead = self._ahead, []
            else:
                self.wait_until_readable(self.fd)
                parts = [self._read()]
            held = sum(map(len, parts))
            while held < self._chunk_bytes and not self._ended and self._is_readable(0):
                parts.append(self._read(held))
                held += len(parts[-1])
            yield b"".join(parts)

    def _read(self, held: int = 0) -> bytes:
        try:
            chunk = os.read(self.fd, self._chunk_bytes - held)
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}") from None
        self.bytes_read += len(chunk)
        self._ended = not chunk
        return chunk

    def _is_readable(self, seconds: float) -> bool:
        return bool(select.select([self.fd], [], [], seconds)[0])

    def _widen_pipe(self) -> None:
        import fcntl

        try:
            fcntl.fcntl(self.fd, fcntl.F_SETPIPE_SZ, 1 << 20)
        except (AttributeError, OSError):
            return  # a narrow pipe only makes batches smaller


def _wait_alone(fd: int) -> None:
    select.select([fd], [], [])
