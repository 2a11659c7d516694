"""The process's real outputs: standard output, standard error and files."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from shardmarket.errors import OutputClosed, ShardmarketError
from shardmarket.storage.descriptors import write_all


class ProcessOutputs:
    def write(self, data: bytes) -> None:
        try:
            write_all(1, data)
        except BrokenPipeError:
            raise OutputClosed from None
        except OSError as error:
            raise ShardmarketError(f"can't write to standard output: {error.strerror}") from None

    def warn(self, message: str) -> None:
        warn(message)

    def create(self, path: str) -> Callable[[bytes], None]:
        # A run may write more files than it can hold open, so only a pipe's stays open.
        fd = _open(path, os.O_CREAT | os.O_TRUNC)
        if not os.path.isfile(path):
            return partial(_write_file, path, fd)
        os.close(fd)
        return partial(_append, path)


def warn(message: str) -> None:
    with suppress(OSError):
        write_all(2, message.encode(errors="backslashreplace") + b"\n")


def _open(path: str, flags: int) -> int:
    try:
        return os.open(path, os.O_WRONLY | getattr(os, "O_BINARY", 0) | flags, 0o666)
    except OSError as error:
        raise ShardmarketError(f"can't write {path}: {error.strerror}") from None


def _append(path: str, data: bytes) -> None:
    fd = _open(path, os.O_APPEND)
    try:
        _write_file(path, fd, data)
    finally:
        os.close(fd)


def _write_file(path: str, fd: int, data: bytes) -> None:
    try:
        write_all(fd, data)
    except OSError as error:
        raise ShardmarketError(f"can't write {path}: {error.strerror}") from None
