"""Typed settings: defaults, then a TOML file, then flags."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from shardmarket.config.caps import Caps, checked_caps
from shardmarket.config.checks import checked_bool, checked_whole_number
from shardmarket.config.fix import FixSettings, checked_fix_settings
from shardmarket.config.flags import Flag, spelled
from shardmarket.errors import InputError, quoted

FILE_VERSION = 1


class Fees(NamedTuple):
    """Rates on a trade's value. An empty one is the commission rate, which auctions charge."""

    commission_rate: str = "0"
    maker_rate: str = ""
    taker_rate: str = ""


class Settings(NamedTuple):
    """Every setting and its default. docs/settings.md says what each means."""

    shards: int | None = None
    parsers: int | None = None
    batch_size: int = 32_768
    commission_rate: str = "0.01"
    maker_rate: str = ""
    taker_rate: str = ""
    price_decimals: int = 8
    qty_decimals: int = 0
    time_decimals: int = 0
    signed_prices: bool = False
    round: bool = False
    max_line_bytes: int = 65_536
    max_name_bytes: int = 255
    max_symbols: int = 1_000_000
    max_clients: int = 10_000_000
    clock: str = "records"
    max_time_step: int | None = None
    snapshot_every: int = 4_000_000
    max_connections: int = 512
    max_sessions: int = 4_096
    max_unread_bytes: int = 32 << 20
    max_kept_bytes: int | None = None
    max_waiting_bytes: int = 64 << 20
    max_open_orders: int = 10_000_000
    max_subscribers: int = 128
    session_timeout: int = 3_600
    depth_levels: int = 10
    operators: tuple[str, ...] = ()
    caps: Caps = {}
    fix: FixSettings = FixSettings()
    # These are None unless a file was read.
    instruments: dict[str, dict[str, Any]] | None = None
    limits: list[dict[str, Any]] | None = None

    def fees(self) -> Fees:
        return Fees(self.commission_rate, self.maker_rate, self.taker_rate)


UNIT_SETTINGS = ("price_decimals", "qty_decimals", "time_decimals", "signed_prices")
MARKET_SETTINGS = (*Fees._fields, *UNIT_SETTINGS)  # a stored market means nothing under others
VALUE_SETTINGS = (*UNIT_SETTINGS, "round")  # how jsonl, tables and calls read their values


SETTING_FLAGS = (
    Flag("config", "a TOML file of settings", str, "FILE"),
    Flag("shards", "shard processes (default: by cores and input)", int, "N"),
    Flag("batch_size", "about how many records a batch holds", int, "N"),
    Flag("commission_rate", "paid by each side of a trade (0.01)", str, "RATE"),
    Flag("maker_rate", "paid by the resting side; may be negative (the commission)", str, "RATE"),
    Flag("taker_rate", "paid by the incoming side; may be negative (the commission)", str, "RATE"),
    Flag("price_decimals", "jsonl and tables: decimals in a price (8)", int, "N"),
    Flag("qty_decimals", "jsonl and tables: decimals in a quantity (0)", int, "N"),
    Flag("time_decimals", "jsonl and tables: decimals in a time (0)", int, "N"),
    Flag("signed_prices", "jsonl and tables: allow prices of zero or less"),
    Flag("round", "jsonl and tables: round prices to --price-decimals"),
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
    Flag("max_open_orders", "most open orders (10000000)", int, "N"),
    Flag("session_timeout", "seconds that a session outlives its connection (3600)", int, "S"),
    Flag(
        "operators", "a key that may set phases and rules (may repeat)", str, "NAME", repeats=True
    ),
)

_RANGES = {
    "shards": (0, 256),
    "parsers": (0, 64),
    "batch_size": (1, 1 << 20),
    "price_decimals": (0, 18),
    "qty_decimals": (0, 18),
    "time_decimals": (0, 9),
    "max_line_bytes": (64, 1 << 24),
    "max_name_bytes": (1, 1 << 16),
    "max_symbols": (1, 1 << 29),
    "max_clients": (1, 1 << 30),
    "max_time_step": (1, 1 << 62),
    "snapshot_every": (1, 1 << 62),
    "max_connections": (1, 1 << 20),
    "max_sessions": (1, 1 << 24),
    "max_unread_bytes": (1 << 12, 1 << 31),
    "max_kept_bytes": (1 << 16, 1 << 40),
    "max_waiting_bytes": (0, 1 << 36),
    "max_open_orders": (1, 1 << 30),
    "max_subscribers": (0, 1 << 16),
    "session_timeout": (0, 1 << 31),
    "depth_levels": (1, 10_000),
}


def _holds_only(kind: type, items: object) -> bool:
    return isinstance(items, list | tuple) and all(isinstance(item, kind) for item in items)


# Only the shape is checked here. The terms meet the checks of the commands that they become.
_SHAPES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "operators": (lambda value: _holds_only(str, value), 'a list of names, such as ["ada"]'),
    "instruments": (
        lambda value: isinstance(value, dict) and _holds_only(dict, list(value.values())),
        "a table for each symbol, such as [instruments.ACME]",
    ),
    "limits": (lambda value: _holds_only(dict, value), "a list of tables, each headed [[limits]]"),
}


def load_settings(
    path: str | None, flags: Mapping[str, Any], kept: Mapping[str, Any] | None = None
) -> Settings:
    """Settings from the file at `path`, if any, overridden by the flags that are not None.

    `kept` are a data folder's, which then stand in for the defaults.
    """
    values: dict[str, Any] = dict(kept or {})
    values |= {"instruments": {}, "limits": [], **read_settings_file(path)} if path else {}
    for key in Settings._fields:
        if flags.get(key) is not None:
            values[key] = _checked(key, flags[key], spelled(key))
    return Settings(**values)


def checked_settings(**values: object) -> Settings:
    checked: dict[str, Any] = {key: _checked(key, value, key) for key, value in values.items()}
    return Settings(**checked)


def rate_as_fraction(rate: str, is_signed: bool = False) -> tuple[int, int]:
    """The exact numerator and denominator of a rate such as "0.0025" or "0.25%"."""
    is_rebate = is_signed and rate.startswith("-")
    found = re.fullmatch(r"([0-9]{1,3})(?:\.([0-9]{1,18}))?(%?)", rate[is_rebate:])
    if found:
        whole, decimals, percent = found.groups("")
        numerator, denominator = int(whole + decimals), 10 ** (len(decimals) + 2 * len(percent))
        if numerator <= denominator:
            return -numerator if is_rebate else numerator, denominator
    lowest = -1 if is_signed else 0
    raise InputError(f"must be a rate from {lowest} to 1, such as 0.01 or 1%, not {quoted(rate)}")


def read_settings_file(path: str) -> dict[str, Any]:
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


def _checked_rate(rate: str, place: str, is_signed: bool) -> str:
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?[eE]-[0-9]{1,2}", rate):  # as a small float prints
        from decimal import Decimal

        rate = format(Decimal(rate), "f")
    try:
        if rate or not is_signed:
            rate_as_fraction(rate, is_signed)
    except InputError as error:
        raise InputError(f"{place} {error}") from None
    return rate


def _checked(key: str, value: object, place: str) -> object:
    if key in Fees._fields:
        return _checked_rate(str(value), place, is_signed=key != "commission_rate")
    if hasattr(value, "item"):  # one of NumPy's
        value = value.item()
    if key in ("signed_prices", "round"):
        return checked_bool(value, place)
    if key in _SHAPES:
        is_sound, example = _SHAPES[key]
        if not is_sound(value):
            raise InputError(f"{place} must be {example}")
        return tuple(value) if isinstance(value, list) and key == "operators" else value
    if key == "caps":
        return checked_caps(value, place)
    if key == "fix":
        return checked_fix_settings(value, place)
    if key == "clock":
        if value not in ("records", "gateway"):
            raise InputError(f"{place} must be 'records' or 'gateway', not {value!r}")
        return value
    return checked_whole_number(value, place, *_RANGES[key])
