"""The folder of `--keys`, followed while the server runs."""

import os
import time
from contextlib import suppress
from pathlib import Path

from shardmarket.errors import InputError, quoted
from shardmarket.fix.certificates import ServerTls, load_certificate
from shardmarket.protocol.keys import SERVER, load_public_key, load_secret_key
from shardmarket.server.doors.key_files import KeyFiles, Listener, Stamp
from shardmarket.server.log import Log

REVOKED = "the key was revoked"
_OWN_KEY = f"{SERVER}.key_secret"
_OWN_SECRETS = _OWN_KEY, f"{SERVER}.crt_secret"
_TIMESTAMP_SECONDS = 0.05  # two changes this close may leave a folder with the same timestamp


class KeyFolder:
    """Only a start raises InputError. A later fault is logged once, and the rest goes on."""

    def __init__(self, folder: Path, with_tls: bool, log: Log) -> None:
        self.secret = load_secret_key(folder / _OWN_KEY)
        self.tls = ServerTls(folder) if with_tls else None
        self.curve = KeyFiles(folder, ".key", "key", load_public_key)
        self.certificates = KeyFiles(folder, ".crt", "certificate", load_certificate)
        self.on_names: list[Listener] = []  # told all of them, when any changes
        self._kinds = [self.curve, self.certificates] if with_tls else [self.curve]
        self._folder = folder
        self._log = log
        self._stamps: dict[str, Stamp] = {}
        self._faults: list[str] = []
        self._listed_change: float | None = None
        self._has_started = False
        self.check()
        self._has_started = True
        for files in self._kinds:
            if not files.names:
                advice = f"add one with `shardmarket keygen {folder} NAME`"
                raise InputError(f"{folder}: no client {files.kind}s; {advice}")

    def names(self) -> set[bytes]:
        return {name for files in self._kinds for name in files.names.values()}

    def glance(self) -> None:
        """Before a handshake: one system call, unless a file has just come or gone."""
        if self._last_change() != self._listed_change:
            self.check()

    def check(self) -> None:
        faults: list[str] = []
        stamps = self._list(faults)
        is_settled = all(stamp.is_settled for stamp in stamps.values())
        if stamps == self._stamps and is_settled and not (faults or self._faults):
            return
        before = {files: files.names for files in self._kinds}
        for files in self._kinds:
            files.update(stamps, faults)
        self._check_own_key(faults)
        if self.tls:
            self._renew_tls(self.tls, faults)
        for fault in dict.fromkeys(faults):
            if fault not in self._faults:
                self._log.say(fault)
        self._stamps, self._faults = stamps, faults
        if self._has_started:
            self._announce(before)

    def _list(self, faults: list[str]) -> dict[str, Stamp]:
        """A file that can't be looked at counts as unchanged. Only a missing one is revoked."""
        changed = self._last_change()
        self._listed_change = changed if abs(time.time() - changed) > _TIMESTAMP_SECONDS else None
        files = set(self._stamps)  # a listing can miss one that is being replaced
        try:
            files.update(os.listdir(self._folder))
        except OSError as error:
            faults.append(f"{self._folder}: can't list the keys: {error.strerror}")
        stamps = {}
        for file in files:
            if file.endswith((".key", ".crt")) or file in _OWN_SECRETS:
                try:
                    stamps[file] = Stamp.of(os.stat(f"{self._folder}/{file}"))
                except FileNotFoundError:
                    continue
                except OSError as error:
                    faults.append(f"{self._folder}: can't look at every key: {error.strerror}")
                    if file in self._stamps:
                        stamps[file] = self._stamps[file]
        return stamps if os.path.isdir(self._folder) else self._stamps

    def _last_change(self) -> float:
        try:
            return self._folder.stat().st_ctime
        except OSError:
            return 0.0

    def _check_own_key(self, faults: list[str]) -> None:
        """ZeroMQ gives a listening socket its key once, when it binds."""
        path = self._folder / _OWN_KEY
        with suppress(InputError):
            if os.path.isfile(path) and load_secret_key(path) == self.secret:
                return
        cause = f"{path} has changed or can't be read"
        faults.append(f"the server keeps its former key until it restarts: {cause}")

    def _renew_tls(self, tls: ServerTls, faults: list[str]) -> None:
        try:
            if tls.renew():
                self._log.say("new FIX connections get the server's new certificate")
        except InputError as fault:
            faults.append(f"the server keeps its former certificate: {fault}")
        tls.trust(self.certificates.names)

    def _announce(self, before: dict[KeyFiles, dict[bytes, bytes]]) -> None:
        for files, former in before.items():
            revoked = {name for _, name in former.items() - files.names.items()}
            added = {name for _, name in files.names.items() - former.items()}
            for name in sorted(revoked | added):
                verb = (
                    "added" if name not in revoked else "replaced" if name in added else "revoked"
                )
                self._log.say(f"{verb} the {files.kind} {quoted(name)}")
            for listener in files.on_revoked if revoked else ():
                listener(revoked)
        if any(files.names != former for files, former in before.items()):
            for listener in self.on_names:
                listener(self.names())
