"""A record as callers may give it: a line of any format, or a `jsonl` command as a dict."""

import json
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

Record = str | bytes | Mapping[str, Any]


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return str(value)
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if hasattr(value, "dtype"):  # NumPy's. A float32 means its own shortest repr.
        return str(value) if value.dtype.kind in "fM" else value.item()
    raise TypeError(f"a command can't hold a {type(value).__name__}")


_encode = json.JSONEncoder(separators=(",", ":"), default=_plain).encode


def as_line(record: Record) -> bytes:
    if isinstance(record, Mapping):
        record = _encode(dict(record))
    if isinstance(record, str):
        record = record.encode()
    if not isinstance(record, bytes):
        raise TypeError(f"a record must be a str, bytes or dict, not {type(record).__name__}")
    return record if record.endswith(b"\n") else record + b"\n"
