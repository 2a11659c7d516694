"""CURVE keys, as ZeroMQ certificate files. A client's name is the name of its file."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from shardmarket.errors import InputError, quoted

SERVER = "server"
_Z85_KEY = re.compile(rb"[-0-9a-zA-Z.:+=^!/*?&<>()\[\]{}@%$#]{40}")


class ClientKeys(NamedTuple):
    public: bytes
    secret: bytes
    server_public: bytes


def make_key(folder: Path, name: str) -> tuple[Path, Path]:
    """Write NAME.key and NAME.key_secret, and return their paths."""
    from zmq.auth import create_certificates

    if not re.fullmatch(r"\w[\w.+=@ -]*(?<! )", name) or len(name.encode()) > 200:
        raise InputError(f"{quoted(name)} can't name a key: use letters, digits and ._+=@-")
    public, secret = folder / f"{name}.key", folder / f"{name}.key_secret"
    if public.exists() or secret.exists():
        raise InputError(f"{public} exists; delete both its files to replace it")
    mask = os.umask(0o077)
    try:
        with written_whole(public, secret) as drafts:
            create_certificates(drafts, name)
    finally:
        os.umask(mask)
    return public, secret


@contextmanager
def written_whole(public: Path, secret: Path) -> Iterator[Path]:
    """A folder to draft the two files in, so that a running server never sees part of one."""
    from tempfile import TemporaryDirectory

    public.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".drafts-", dir=public.parent) as drafts:
        yield Path(drafts)
        for path in secret, public:
            Path(drafts, path.name).replace(path)


def load_public_key(path: Path) -> bytes:
    return _load(path)[0]


def load_secret_key(path: Path) -> bytes:
    return _secret_pair(path)[1]


def load_client_keys(key: Path, server_key: Path | None) -> ClientKeys:
    return ClientKeys(*_secret_pair(key), _load(server_key or key.with_name(f"{SERVER}.key"))[0])


def _secret_pair(path: Path) -> tuple[bytes, bytes]:
    public, secret = _load(path)
    if not secret or not _Z85_KEY.fullmatch(secret):
        raise InputError(f"{path}: this has no secret key; use the .key_secret file")
    return public, secret


def _load(path: Path) -> tuple[bytes, bytes | None]:
    from zmq.auth import load_certificate

    try:
        public, secret = load_certificate(path)
    except OSError:
        raise InputError(f"{path}: can't read this key; `shardmarket keygen` makes keys") from None
    except (ValueError, IndexError):
        public = b""
    if not _Z85_KEY.fullmatch(public):
        raise InputError(f"{path}: not a key file")
    return public, secret
