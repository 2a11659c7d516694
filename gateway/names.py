"""Numbers the symbols or clients that a reader meets."""

from collections.abc import Callable
from typing import final

from mypy_extensions import i64

from shardmarket.core.int_table import MISSING, IntTable
from shardmarket.errors import BadRecord, quoted


@final
class Names:
    """Number 0 is the empty name."""

    def __init__(self, kind: str, max_bytes: int, max_count: int) -> None:
        self.kind = kind
        self.in_order = [b""]
        # A cache for names that fit one word, keyed by that word
        self.short = IntTable(sparse=True)
        self.has_pending = False  # the record under way has brought a new name
        self._kept = 1
        self.rule: Callable[[str], None] | None = None  # a format's own check of a new name
        self._numbers: dict[bytes, int] = {b"": 0}
        self._taken = 0
        self._max_bytes = max_bytes
        self._max_count = max_count

    def number(self, name: bytes) -> i64:
        number = self._numbers.get(name)
        if number is None:
            if not name.isascii() and composed(name) != name:
                return self.number(composed(name))
            check_name(self.kind, name, self._max_bytes)
            if self.rule is not None:
                self.rule(name.decode())
            if len(self.in_order) > self._max_count:
                raise too_many(self.kind, self._max_count)
            number = self._add(name)
            self.has_pending = True
        return number

    def cache(self, letters: i64, name: bytes) -> i64:
        """The name's number. `letters` is its key in `short`, or 0 if it has none."""
        number = self.number(name)
        if letters and number < self._kept and self.short.get(letters) == MISSING:
            self.short.add(letters, number)
        return number

    def restore(self, name: bytes) -> int:
        """Number a name that needs no checks: it came from a flag, a key or a journal."""
        number = self._numbers[name] if name in self._numbers else self._add(name)
        self.keep_pending()
        return number

    def find(self, name: bytes) -> i64:
        """The name's number, or MISSING. Asking adds none."""
        if name not in self._numbers and not name.isascii():
            name = composed(name)
        return self._numbers.get(name, MISSING)

    def restore_released(self, names: list[bytes]) -> None:
        """Version 1's `Market` told an accent's spellings apart. Where it met both, both stay."""
        for name in names:
            self.restore(name)
        for name in names:
            self._numbers.setdefault(composed(name), self._numbers[name])

    def keep_pending(self) -> None:
        self._kept = len(self.in_order)
        self.has_pending = False

    def forget_pending(self) -> None:
        """A refused record leaves no name behind."""
        while len(self.in_order) > self._kept:
            del self._numbers[self.in_order.pop()]
        self.has_pending = False

    def take_fresh(self) -> list[bytes]:
        """The names numbered since the last call, in order."""
        fresh = self.in_order[self._taken :]
        self._taken = len(self.in_order)
        return fresh

    def _add(self, name: bytes) -> int:
        number = self._numbers[name] = len(self.in_order)
        self.in_order.append(name)
        return number


def composed(name: bytes) -> bytes:
    """One spelling (NFC) for an accent, whether it was saved within its letter or after it."""
    from unicodedata import normalize

    return normalize("NFC", name.decode("utf-8", "surrogateescape")).encode(
        "utf-8", "surrogateescape"
    )


def too_many(kind: str, limit: int) -> BadRecord:
    return BadRecord(f"more than {limit:,} {kind}s; raise max_{kind}s to allow more")


def check_name(kind: str, name: bytes, max_bytes: int) -> None:
    if len(name) > max_bytes:
        raise BadRecord(f"{kind} {quoted(name)} is longer than {max_bytes} bytes (max_name_bytes)")
    check_text(kind, name)


def check_text(kind: str, name: bytes) -> None:
    if _is_plain(name):
        return
    text = name.decode("utf-8", "replace")
    if "\ufffd" in text:
        raise BadRecord(f"{kind} {quoted(name)} has bytes that are not text; try --encoding")
    if text != text.strip().strip("\ufeff\u200b"):
        raise BadRecord(f"{kind} {quoted(name)} starts or ends with a space")
    if not text.isprintable() and any(_breaks_output(ord(letter)) for letter in text):
        raise BadRecord(f"{kind} {quoted(name)} has a control character")


def _is_plain(name: bytes) -> bool:
    """Printable ASCII, with no space."""
    for at in range(i64(len(name))):  # noqa: SIM110 (a generator would not be compiled away)
        if not ord(" ") < name[at] <= ord("~"):
            return False
    return True


def _breaks_output(code: int) -> bool:
    return code < 0x20 or 0x7F <= code <= 0x9F or code == 0x2028 or code == 0x2029
