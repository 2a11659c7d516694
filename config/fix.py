"""The settings under `[fix]`. docs/fix.md says what each means."""

from typing import Any, NamedTuple

from shardmarket.config.checks import checked_bool, checked_whole_number
from shardmarket.errors import InputError, quoted

LAST_STANDARD_TAG = 956  # of FIX 4.4

_LAST_TAG = 999_999_999
_LONGEST_COMP_ID = 255


class FixSettings(NamedTuple):
    comp_id: str = "SHARDMARKET"
    clients: tuple[str, ...] | None = None  # None admits any
    reset_on_logon: bool = False
    cancel_on_disconnect: bool = False
    max_finished_ids: int = 100_000
    max_resend_bytes: int = 64 << 20
    max_subscriptions: int = 1_000
    skipped_tags: tuple[int, ...] = ()


def checked_fix_settings(table: object, place: str) -> FixSettings:
    if not isinstance(table, dict):
        raise InputError(f"{place} must be a table, headed [fix]")
    for key in table:
        if key not in FixSettings._fields:
            known = ", ".join(FixSettings._fields)
            raise InputError(f"{place}: unknown setting {quoted(key)}; the settings are {known}")
    return FixSettings(**{key: _checked(key, table[key], f"{place}.{key}") for key in table})


def _checked(key: str, value: object, place: str) -> Any:
    if key == "comp_id":
        return _comp_id(value, place)
    if key == "clients":
        if not isinstance(value, list):
            raise InputError(f'{place} must be a list such as ["ada", "bo"], not {value!r}')
        return tuple(_comp_id(name, place) for name in value)
    if key == "skipped_tags":
        if not isinstance(value, list):
            raise InputError(f"{place} must be a list such as [5001, 9303], not {value!r}")
        return tuple(_own_tag(tag, place) for tag in value)
    if isinstance(FixSettings._field_defaults[key], bool):
        return checked_bool(value, place)
    return checked_whole_number(value, place, 1, 1 << 30)


def _own_tag(value: object, place: str) -> int:
    if type(value) is int and LAST_STANDARD_TAG < value <= _LAST_TAG:
        return value
    raise InputError(
        f"{place} takes tags that FIX 4.4 does not define, "
        f"from {LAST_STANDARD_TAG + 1} to {_LAST_TAG:,}, not {value!r}"
    )


def _comp_id(value: object, place: str) -> str:
    if isinstance(value, str) and value.isprintable() and 0 < len(value) <= _LONGEST_COMP_ID:
        return value
    raise InputError(f"{place} must be 1 to {_LONGEST_COMP_ID} printable characters, not {value!r}")
