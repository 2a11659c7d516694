"""The settings under `[caps]`: the most that one key may use. docs/sharing.md explains them."""

from typing import Any

from shardmarket.config.checks import checked_whole_number
from shardmarket.errors import InputError, quoted

Caps = dict[str, Any]  # numbers for every key, and a table of numbers under a key's name

CAPPED = (
    *("open_orders", "symbols", "connections", "sessions", "subscribers", "kept_bytes"),
    "commands_per_second",
)
NO_CAP = 1 << 60


def checked_caps(table: object, place: str) -> Caps:
    if not isinstance(table, dict):
        raise InputError(f"{place} must be a table, headed [caps]")
    return {
        name: (
            {key: _checked(key, value[key], f"{place}.{name}") for key in value}
            if isinstance(value, dict)
            else _checked(name, value, place)
        )
        for name, value in table.items()
    }


def cap_of(caps: Caps, what: str, key_name: bytes) -> int:
    own = caps.get(key_name.decode(errors="replace"))
    cap = own.get(what, caps.get(what)) if isinstance(own, dict) else caps.get(what)
    return cap if isinstance(cap, int) else NO_CAP


def _checked(what: str, value: object, place: str) -> int:
    if what not in CAPPED:
        raise InputError(f"{place}: unknown cap {quoted(what)}; the caps are {', '.join(CAPPED)}")
    least = {"commands_per_second": 1, "kept_bytes": 1 << 16}.get(what, 0)
    return checked_whole_number(value, f"{place}.{what}", least, NO_CAP)
