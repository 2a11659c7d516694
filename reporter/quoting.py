"""Keeps a user's name as mere text, wherever it is written. Names have no control characters."""

import re


def escaped(name: bytes) -> bytes:
    """For the inside of a double-quoted string, in JSON or Lua."""
    if b"\\" in name or b'"' in name:
        return name.replace(b"\\", b"\\\\").replace(b'"', b'\\"')
    return name


def csv_cell(name: bytes) -> bytes:
    """A quoted cell. An apostrophe stops a spreadsheet from taking it for a formula."""
    if name.startswith((b"=", b"+", b"-", b"@")):
        name = b"'" + name
    return b'"' + name.replace(b'"', b'""') + b'"' if name else b""


def file_name_part(name: bytes) -> str:
    """Percent-encoded where it could leave the folder, and unique if it must be shortened."""
    safe = re.sub(rb'[%/\\:*?"<>|]', lambda found: b"%%%02X" % found[0][0], name)
    if len(safe) > 200:
        from hashlib import sha256

        return f"{safe[:150].decode('utf-8', 'ignore')}%%{sha256(name).hexdigest()[:32]}"
    return safe.decode()
