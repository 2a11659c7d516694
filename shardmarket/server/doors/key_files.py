"""Whom the files of one kind in a keys folder admit: the CURVE keys, or the TLS certificates."""

import os
import stat
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from shardmarket.errors import InputError, quoted
from shardmarket.protocol.keys import SERVER

_SETTLING_SECONDS = 2.0
_LARGEST_FILE = 1 << 16

Listener = Callable[[Collection[bytes]], None]  # of names


class Stamp(NamedTuple):
    """What can be told of a file without reading it."""

    contents: tuple[int, ...]
    changed: float  # its permissions too
    is_small_file: bool  # reading a pipe would stop the server
    is_settled: bool  # if not, it may be half written, or change again within its timestamp

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        return cls(
            (status.st_ino, status.st_size, status.st_mtime_ns),
            status.st_ctime,
            stat.S_ISREG(status.st_mode) and status.st_size <= _LARGEST_FILE,
            abs(time.time() - status.st_ctime) > _SETTLING_SECONDS,
        )


class KeyFiles:
    def __init__(self, folder: Path, ending: str, kind: str, load: Callable[[Path], bytes]) -> None:
        self.names: dict[bytes, bytes] = {}  # by key or certificate
        self.on_revoked: list[Listener] = []  # told of replaced ones too
        self.kind = kind
        self._folder = folder
        self._ending = ending
        self._load = load
        self._loaded: dict[str, tuple[Stamp, bytes]] = {}  # by file

    def update(self, stamps: dict[str, Stamp], faults: list[str]) -> None:
        """One file's fault, which is added to `faults`, has no effect on any other's name."""
        self._loaded = {
            file: loaded
            for file, stamp in stamps.items()
            if file.endswith(self._ending) and file.removesuffix(self._ending) not in ("", SERVER)
            if (loaded := self._read(file, stamp, faults))
        }
        claims: dict[bytes, list[bytes]] = {}
        for file, (_, key) in sorted(self._loaded.items()):
            claims.setdefault(key, []).append(os.fsencode(file.removesuffix(self._ending)))
        holders = {key: self._holder(key, names, faults) for key, names in claims.items()}
        self.names = {key: name for key, name in holders.items() if name}

    def _read(self, file: str, stamp: Stamp, faults: list[str]) -> tuple[Stamp, bytes] | None:
        before = self._loaded.get(file)
        if before and before[0] == stamp and stamp.is_settled:
            return before
        path = self._folder / file
        try:
            if not stamp.is_small_file:
                raise InputError(f"{path}: not a {self.kind} file")
            return stamp, self._load(path)
        except InputError as fault:
            faults.append(str(fault))
        may_hold_the_same = before and (
            before[0].contents == stamp.contents or not stamp.is_settled
        )
        return before if may_hold_the_same else None

    def _holder(self, key: bytes, names: list[bytes], faults: list[str]) -> bytes:
        """A copy of a key under another name must not let it trade as that name."""
        if len(names) == 1:
            return names[0]
        holder = self.names[key] if self.names.get(key) in names else b""
        outcome = f"it stays with {quoted(holder)}" if holder else "none of them may use it"
        listed = " and ".join(map(quoted, names))
        faults.append(f"{self._folder}: {listed} have the same {self.kind}, so {outcome}")
        return holder
