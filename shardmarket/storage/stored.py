"""Files that hold a saved state: versioned, checksummed, and replaced whole or not at all."""

import os
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import msgpack

from shardmarket.errors import InputError
from shardmarket.storage import version1
from shardmarket.storage.disk import DISK, Disk

VERSION = 3
_HEAD = struct.Struct("<24sII")  # what it is, version, checksum; then msgpack
_UPGRADES = {
    "market": version1.upgrade_market,
    "snapshot": version1.upgrade_snapshot,
    "terms": version1.upgrade_terms,
}


class Damaged(InputError):
    """The file is ours, but not as it was written."""


class NotWritten(OSError):
    """The folder is as it was before."""


def encode(kind: str, state: object) -> bytes:
    body: bytes = msgpack.packb(state) or b""
    return _HEAD.pack(_magic(kind), VERSION, checksum(VERSION, body)) + body


def decode(kind: str, data: bytes, place: str) -> Any:
    if len(data) < _HEAD.size or not data.startswith(_magic(kind)):
        raise Damaged(f"{place}: not a shardmarket {kind} file")
    _, version, stated = _HEAD.unpack_from(data)
    body = data[_HEAD.size :]
    if checksum(version, body) != stated:
        raise Damaged(f"{place}: damaged: its checksum does not match")
    if version > VERSION:
        raise InputError(f"{place}: version {version} needs a later release of shardmarket")
    state = msgpack.unpackb(body, strict_map_key=False)
    return _UPGRADES[kind](state) if version == 1 else state


def checksum(version: int, body: bytes) -> int:
    """A CRC-32. Since version 2 it covers the version, so damage there is not taken for news."""
    return zlib.crc32(body, 0 if version == 1 else zlib.crc32(struct.pack("<I", version)))


def write_whole(path: str, data: bytes, disk: Disk = DISK) -> None:
    with replacing(path, disk) as partial:
        file = disk.create(partial)
        try:
            disk.append(file, data)
            disk.sync(file)
        finally:
            disk.close(file)


@contextmanager
def replacing(path: str, disk: Disk) -> Iterator[str]:
    """Yields where to write and sync the new file. All that may lack room or a descriptor comes
    before the rename, and raises NotWritten."""
    partial, folder = f"{path}.partial", None
    try:
        try:
            folder = disk.open_folder(os.path.dirname(path))
            yield partial
            disk.rename(partial, path)
        except OSError as error:
            with suppress(OSError):
                disk.remove(partial)
            if isinstance(error, FileNotFoundError | IsADirectoryError | PermissionError):
                raise
            raise NotWritten(error.errno, error.strerror, path) from None
        if folder is not None:
            disk.sync_folder(folder)
    finally:
        if folder is not None:
            disk.close(folder)


def sync_folder(path: str, disk: Disk) -> None:
    if (folder := disk.open_folder(path)) is not None:
        try:
            disk.sync_folder(folder)
        finally:
            disk.close(folder)


def _magic(kind: str) -> bytes:
    return f"shardmarket {kind}\n".encode().ljust(24, b"\0")


def numbered_path(folder: str, stem: str, number: int) -> str:
    return os.path.join(folder, f"{stem}-{number:012d}")


def numbered_files(folder: str, stem: str, disk: Disk) -> list[int]:
    found = (re.fullmatch(rf"{stem}-([0-9]{{12,}})", name) for name in disk.names(folder))
    return sorted(int(name[1]) for name in found if name)
