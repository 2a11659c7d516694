"""The settings that a data folder remembers from one start to the next, since they change results.

Unlike its rates and decimals, these may be changed: a flag or the settings file has the last word.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from shardmarket.config.settings import Settings, checked_settings, read_settings_file
from shardmarket.storage.folder import MarketTerms

REMEMBERED = (
    *("clock", "round", "max_time_step", "max_line_bytes", "max_name_bytes", "max_symbols"),
    *("max_clients", "max_open_orders", "max_waiting_bytes", "caps", "fix"),
)

_USUAL = Settings()


class Recall(NamedTuple):
    settings: Settings
    to_keep: dict[str, Any]  # for `MarketTerms.last_start`
    notices: list[str]


def recall(terms: MarketTerms | None, given: Settings, flags: Mapping[str, Any]) -> Recall:
    """What a settings file once had is forgotten when a file is read that lacks it."""
    last = _last_start(terms)
    before = checked_settings(**last.get("settings", {}))
    in_file = read_settings_file(flags["config"]) if flags.get("config") else None
    settings, from_file, notices = given, [], []
    for name in REMEMBERED:
        was, was_from_file = getattr(before, name), name in last.get("from_file", ())
        is_flag = flags.get(name) is not None
        if is_flag or (in_file is not None and (name in in_file or was_from_file)):
            from_file += [] if is_flag else [name]
            if last and getattr(given, name) != was:
                notices.append(f"{name} was {_shown(was)}, and is {_shown(getattr(given, name))}")
        elif was != getattr(_USUAL, name):
            settings = settings._replace(**{name: was})
            from_file += [name] * was_from_file
            notices.append(f"{name} is {_shown(was)}, as the folder remembers")
    to_keep = {
        "settings": _unusual(settings),
        "from_file": from_file,
        "operators": list(given.operators),
        "has_keys": bool(flags.get("keys")),
    }
    return Recall(settings, to_keep, notices + _unremembered(last, to_keep, settings))


def _last_start(terms: MarketTerms | None) -> dict[str, Any]:
    """Version 2 kept none, but its unit of time shows whether the gateway's clock has run."""
    if terms and not terms.last_start and terms.time_unit_ns != 1:
        return {"settings": {"clock": "gateway"}}
    return terms.last_start if terms else {}


def _unremembered(last: dict[str, Any], now: dict[str, Any], settings: Settings) -> list[str]:
    """Who may do what is granted afresh at each start, so that leaving a name out revokes it."""
    notices = []
    if gone := [name for name in last.get("operators", ()) if name not in now["operators"]]:
        notices.append(f"no longer among the operators: {', '.join(gone)}")
    if last.get("has_keys") and not now["has_keys"]:
        notices.append("the last start had --keys; now any local user can claim any name")
    if settings.caps and not now["has_keys"]:
        notices.append("caps are for keys, so without --keys they hold nobody back")
    return notices


def _unusual(settings: Settings) -> dict[str, Any]:
    values = {name: getattr(settings, name) for name in REMEMBERED}
    return {name: _plain(value) for name, value in values.items() if value != getattr(_USUAL, name)}


def _plain(value: Any) -> Any:
    """As a settings file would have it."""
    if not hasattr(value, "_asdict"):
        return value
    changed = {
        key: item for key, item in value._asdict().items() if item != value._field_defaults[key]
    }
    return {key: list(item) if isinstance(item, tuple) else item for key, item in changed.items()}


def _shown(value: Any) -> str:
    plain = _plain(value)
    if isinstance(plain, dict):
        return "{" + ", ".join(f"{key} = {_shown(item)}" for key, item in plain.items()) + "}"
    return (
        "unset" if plain is None else str(plain).lower() if isinstance(plain, bool) else str(plain)
    )
