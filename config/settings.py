"""Typed settings: defaults, then a TOML file, then flags."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from shardmarket.config.flags import Flag, spelled
from shardmarket.errors import InputError, quoted

FILE_VERSION = 1


class Settings(NamedTuple):
    """Every setting and its default. docs/settings.md says what each means."""

    shards: int | None = None
    parsers: int | None = None
    batch_size: int = 32_768
    commission_rate: str = "0.01"
    max_line_bytes: int = 65_536
    max_name_bytes: int = 255
    max_symbols: int = 1_000_000
    max_clients: int = 10_000_000
    clock: str = "records"
    max_time_step: int = 100_000_000
    snapshot_every: int = 4_000_000
    max_connections: int = 512
    max_sessions: int = 4_096
    max_unread_bytes: int = 32 << 20
    depth_levels: int = 10


SETTING_FLAGS = (
    Flag("config", "a TOML file of settings", str, "FILE"),
    Flag("shards", "shard processes (default: by cores and input)", int, "N"),
    Flag("batch_size", "about how many records a batch holds", int, "N"),
    Flag("commission_rate", "paid by each side of a trade (0.01)", str, "RATE"),
    Flag("max_line_bytes", "longest line (65536)", int, "N"),
    Flag("max_name_bytes", "longest symbol or client name (255)", int, "N"),
    Flag("max_symbols", "most symbols (1000000)", int, "N"),
    Flag("max_clients", "most clients (10000000)", int, "N"),
)
SERVER_FLAGS = (
    Flag("clock", "time comes from the records, or the gateway (records)", str, "SOURCE"),
    Flag("max_time_step", "how far one record may move the clock", int, "N"),
    Flag("snapshot_every", "commands between snapshots (4000000)", int, "N"),
    Flag("max_connections", "most clients at once (512)", int, "N"),
    Flag("max_unread_bytes", "most output kept for a client (32 MiB)", int, "N"),
)

_RANGES = {
    "shards": (0, 256),
    "parsers": (0, 64),
    "batch_size": (1, 1 << 20),
    "max_line_bytes": (64, 1 << 24),
    "max_name_bytes": (1, 1 << 16),
    "max_symbols": (1, 1 << 29),
    "max_clients": (1, 1 << 30),
    "max_time_step": (1, 1 << 62),
    "snapshot_every": (1, 1 << 62),
    "max_connections": (1, 1 << 20),
    "max_sessions": (1, 1 << 24),
    "max_unread_bytes": (1 << 12, 1 << 31),
    "depth_levels": (1, 10_000),
}


def load_settings(path: str | None, flags: Mapping[str, Any], rate: str | None = None) -> Settings:
    """Settings from the file at `path`, if any, overridden by the flags that are not None.

    `rate` is a data folder's commission rate, which then stands in for the default.
    """
    values: dict[str, Any] = {"commission_rate": rate} if rate else {}
    values |= _read_file(path) if path else {}
    for key in Settings._fields:
        if flags.get(key) is not None:
            values[key] = _checked(key, flags[key], spelled(key))
    return Settings(**values)


def checked_settings(**values: object) -> Settings:
    checked: dict[str, Any] = {key: _checked(key, value, key) for key, value in values.items()}
    return Settings(**checked)


def rate_as_fraction(rate: str) -> tuple[int, int]:
    """The exact numerator and denominator of a rate such as "0.0025" or "0.25%"."""
    found = re.fullmatch(r"([0-9]{1,3})(?:\.([0-9]{1,18}))?(%?)", rate)
    if found:
        whole, decimals, percent = found.groups("")
        numerator, denominator = int(whole + decimals), 10 ** (len(decimals) + 2 * len(percent))
        if numerator <= denominator:
            return numerator, denominator
    raise InputError(f"must be a rate from 0 to 1, such as 0.01 or 1%, not {quoted(rate)}")


def _read_file(path: str) -> dict[str, Any]:
    import tomllib

    try:
        with open(path, "rb") as file:
            raw = file.read(1 << 20)
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        table = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    version = table.pop("version", FILE_VERSION)
    if version != FILE_VERSION:
        raise InputError(f"{path}: version {version!r} is unknown; this release reads version 1")
    for key in table:
        if key not in Settings._fields:
            raise InputError(f"{path}: unknown setting {quoted(key)}{_suggestion(key)}")
    return {key: _checked(key, value, f"{path}: {key}") for key, value in table.items()}


def _suggestion(key: str) -> str:
    from difflib import get_close_matches

    close = get_close_matches(key, Settings._fields, n=1)
    return f"; did you mean '{close[0]}'?" if close else ""


def _checked(key: str, value: object, place: str) -> object:
    if key == "commission_rate":
        if isinstance(value, float):  # whose repr may have an exponent
            from decimal import Decimal

            value = format(Decimal(repr(value)), "f")
        try:
            rate_as_fraction(str(value))
        except InputError as error:
            raise InputError(f"{place} {error}") from None
        return str(value)
    if key == "clock":
        if value not in ("records", "gateway"):
            raise InputError(f"{place} must be 'records' or 'gateway', not {value!r}")
        return value
    low, high = _RANGES[key]
    if type(value) is not int or not low <= value <= high:
        raise InputError(f"{place} must be a whole number from {low} to {high:,}, not {value!r}")
    return value
