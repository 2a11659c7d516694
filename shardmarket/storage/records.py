"""A journal file's bytes: its head, its records, and how a torn one is told from a damaged one."""

import struct
import zlib

from shardmarket.storage import stored
from shardmarket.storage.disk import Contents

MAGIC = b"shardmarket journal\n"
HEAD_BYTES = 16  # of a record

_MARK = b"\xf5REC"
_HEAD = struct.Struct("<4sIII")  # mark, length, CRC-32 of the entry, CRC-32 of those three
_SECTOR = 512


def file_head(version: int) -> bytes:
    checksum = b"" if version == 1 else struct.pack("<I", stored.checksum(version, MAGIC))
    return MAGIC + struct.pack("<I", version) + checksum


def version_of(data: Contents) -> int | None:
    """None if the file's head is not sound."""
    version = int.from_bytes(data[len(MAGIC) : len(MAGIC) + 4], "little")
    head = file_head(version)
    return version if data[: len(head)] == head else None


def record_of(payload: bytes) -> bytes:
    head = _HEAD.pack(_MARK, len(payload), zlib.crc32(payload), 0)[:-4]
    return b"".join([head, struct.pack("<I", zlib.crc32(head)), payload])


def payload_at(data: Contents, at: int) -> bytes | None:
    length = _length_at(data, at)
    if length is None:
        return None
    payload = data[at + HEAD_BYTES : at + HEAD_BYTES + length]
    is_sound = len(payload) == length and zlib.crc32(payload) == _HEAD.unpack_from(data, at)[2]
    return payload if is_sound else None


def is_torn(data: Contents, at: int, version: int) -> bool:
    """Whether an unsound record is a write that never finished, and not a whole one gone bad."""
    left = len(data) - at - HEAD_BYTES
    length = _length_at(data, at)
    if left < 0 or (length is not None and length > left):
        return True
    if length is not None:
        return length == left and _has_blank_sector(data, at, len(data), version)
    _, stated_length, checksum, _ = _HEAD.unpack_from(data, at)
    is_otherwise_whole = left and (stated_length == left or checksum == zlib.crc32(data[-left:]))
    if is_otherwise_whole and not _has_blank_sector(data, at, at + HEAD_BYTES, version):
        return False
    while (at := data.find(_MARK, at + 1)) >= 0:
        if _length_at(data, at) is not None:
            return False
    return True


def _length_at(data: Contents, at: int) -> int | None:
    """The entry's length, if a sound record head stands here."""
    head = data[at : at + HEAD_BYTES]
    if len(head) < HEAD_BYTES:
        return None
    mark, length, _, checksum = _HEAD.unpack(head)
    return length if checksum == zlib.crc32(head[:-4]) and mark == _MARK else None


def _has_blank_sector(data: Contents, start: int, end: int, version: int) -> bool:
    """A power cut can leave a file at its new size with any of the new sectors still blank.

    No record starts with a zero or has a sector of them, and only in version 1 can it end in a few.
    """
    for sector in range(start - start % _SECTOR, end, _SECTOR):
        part = data[max(sector, start) : sector + _SECTOR]
        is_short_end = sector > start and len(part) < 8
        if not any(part) and not (version == 1 and is_short_end):
            return True
    return False
