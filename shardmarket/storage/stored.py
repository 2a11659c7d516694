"""Files that hold a saved state: versioned, checksummed, and replaced whole or not at all."""

import os
import struct
import zlib
from contextlib import suppress
from typing import Any

import msgpack

from shardmarket.errors import InputError
from shardmarket.storage.descriptors import write_all
from shardmarket.storage.version1 import upgrade_market, upgrade_snapshot

VERSION = 2
_HEAD = struct.Struct("<24sII")  # what it is, version, CRC-32 of the msgpack that follows


class Damaged(InputError):
    """The file is ours, but not as it was written."""


def encode(kind: str, state: object) -> bytes:
    body: bytes = msgpack.packb(state) or b""
    return _HEAD.pack(_magic(kind), VERSION, zlib.crc32(body)) + body


def decode(kind: str, data: bytes, place: str) -> Any:
    if len(data) < _HEAD.size or not data.startswith(_magic(kind)):
        raise Damaged(f"{place}: not a shardmarket {kind} file")
    _, version, checksum = _HEAD.unpack_from(data)
    if not 1 <= version <= VERSION:
        raise InputError(f"{place}: version {version} needs a later release of shardmarket")
    if zlib.crc32(data[_HEAD.size :]) != checksum:
        raise Damaged(f"{place}: damaged: its checksum does not match")
    state = msgpack.unpackb(data[_HEAD.size :], strict_map_key=False)
    if version == 1 and kind != "terms":
        return upgrade_market(state) if kind == "market" else upgrade_snapshot(state)
    return state


def write_whole(path: str, data: bytes, mode: int = 0o666) -> None:
    partial = f"{path}.partial"
    try:
        fd = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode)
        try:
            write_all(fd, data)
            os.fsync(fd)
        finally:
            os.close(fd)
        os.replace(partial, path)
    except OSError:
        with suppress(OSError):
            os.unlink(partial)
        raise
    sync_folder(os.path.dirname(path))


def sync_folder(folder: str) -> None:
    fd = os.open(folder or ".", os.O_RDONLY)
    try:
        os.fsync(fd)
    finally:
        os.close(fd)


def _magic(kind: str) -> bytes:
    return f"shardmarket {kind}\n".encode().ljust(24, b"\0")


def numbered_path(folder: str, stem: str, number: int) -> str:
    return os.path.join(folder, f"{stem}-{number:012d}")


def numbered_files(folder: str, stem: str) -> list[int]:
    numbers = (
        name.removeprefix(f"{stem}-") for name in os.listdir(folder) if name.startswith(stem)
    )
    return sorted(int(number) for number in numbers if number.isdecimal())
