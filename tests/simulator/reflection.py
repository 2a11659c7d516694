"""Reads objects as plain values, whether their classes are compiled or not."""

from collections import deque
from functools import cache
from inspect import isroutine

from librt.strings import BytesWriter


class Fields(dict):
    """An object's, each under `Class.name`."""


def contents(value, left_out=frozenset()):
    """A dict becomes its items, since their order may matter. `left_out` holds `Class.name`s."""
    if value is None or isinstance(value, int | str | bytes):
        return value
    if isinstance(value, BytesWriter):
        return value.getvalue()
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return _fields(value, value._fields, left_out)
    if isinstance(value, set):
        return sorted(value)
    if isinstance(value, dict):
        return [contents(item, left_out) for item in value.items()]
    if isinstance(value, list | tuple | deque) or type(value).__name__.startswith("vec["):
        return [contents(item, left_out) for item in value]
    names = [*_declared_fields(type(value)), *getattr(value, "__dict__", ())]
    assert names, f"{value!r} shows no fields"
    return _fields(value, names, left_out)


def differences(ours, theirs, path=""):
    """Between two results of `contents`, in words."""
    if ours == theirs:
        return []
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys() == theirs.keys():
        parts = [(name, ours[name], theirs[name]) for name in ours]
    elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        parts = zip(range(len(ours)), ours, theirs, strict=True)
    else:
        return [f"{path}: {ours!r} != {theirs!r}"]
    return [found for name, a, b in parts for found in differences(a, b, f"{path}/{name}")]


def every_field(value):
    """Each `Class.name` in a result of `contents`, with its value, as often as it occurs."""
    if isinstance(value, Fields):
        yield from value.items()
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from every_field(part)


@cache
def _declared_fields(kind):
    """A compiled class has no `__dict__`, but a descriptor for each field."""
    members = {name: getattr(kind, name) for name in dir(kind) if not name.startswith("__")}
    return [name for name, member in members.items() if not isroutine(member)]


def _fields(value, names, left_out):
    labels = {f"{type(value).__name__}.{name}": name for name in names}
    kept = sorted(labels.keys() - left_out)
    return Fields({label: contents(getattr(value, labels[label]), left_out) for label in kept})
