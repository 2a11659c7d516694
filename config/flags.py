"""An option, declared once for the command line and for the Python API's keywords."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from shardmarket.errors import InputError


class Flag(NamedTuple):
    name: str
    help: str
    parse: Callable[[str], Any] | None = None  # None for a switch. It may raise ValueError.
    metavar: str = ""
    short: str = ""
    repeats: bool = False


def spelled(name: str) -> str:
    return "--" + name.replace("_", "-")


def whole_number(low: int, high: int) -> Callable[[str], int]:
    # Not a closure, since a format's flags are pickled with it.
    return _Range(low, high).parse


class _Range(NamedTuple):
    low: int
    high: int

    def parse(self, text: str) -> int:
        try:
            if self.low <= int(text) <= self.high:
                return int(text)
        except ValueError:
            pass
        raise ValueError(f"must be a whole number from {self.low} to {self.high:,}")


def one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text not in choices:
            raise ValueError(f"invalid choice: {text!r} (choose from {', '.join(choices)})")
        return text

    return parse


def name_bytes(text: str) -> bytes:
    """A symbol, as the readers would spell it."""
    if not text or not text.isprintable():
        raise ValueError("must be a name")
    if text.isascii():
        return text.encode()
    from unicodedata import normalize

    return os.fsencode(normalize("NFC", text))


def read_keywords(flags: Iterable[Flag], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """What the command line would make of these keywords, given as its flags."""
    known = {flag.name: flag for flag in flags}
    given: dict[str, Any] = {}
    for name, value in keywords.items():
        if name not in known:
            raise TypeError(f"unknown option {name!r}; the options are {', '.join(known)}")
        items = value if isinstance(value, list | tuple) else [value]
        read = [
            _read(known[name], item) for item in items if item is not None and item is not False
        ]
        if read:
            given[name] = read if known[name].repeats else read[-1]
    return given


def _read(flag: Flag, value: Any) -> Any:
    if flag.parse is None:
        if value not in (True, False):
            raise InputError(f"{flag.name} must be True or False, not {value!r}")
        return bool(value)
    try:
        return flag.parse(os.fsdecode(value) if isinstance(value, os.PathLike) else str(value))
    except ValueError as fault:
        raise InputError(f"{flag.name}: {fault}") from None
