"""Works out which lines of an input a token has sent before, so that none is sent twice."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

from shardmarket.errors import InputError
from shardmarket.protocol import control
from shardmarket.protocol.lines import EMPTY_DIGEST, count_lines, extended_digest, first_lines


class _Prefix:
    """The first so many lines of an input, and their digest as the server would have it."""

    def __init__(self, blocks: Iterable[bytes], lines: int, max_line_bytes: int) -> None:
        self.lines = lines
        self._max_line_bytes = max_line_bytes
        self.lacking = lines
        self.digest = EMPTY_DIGEST
        self._blocks = iter(blocks)

    def __iter__(self) -> Iterator[bytes]:
        while self.lacking and (block := next(self._blocks, None)) is not None:
            if count_lines(block) > self.lacking:
                whole, block = block, first_lines(block, self.lacking)
                self._blocks = chain([whole[len(block) :]], self._blocks)
            if block:
                self.lacking -= count_lines(block)
                self.digest = extended_digest(
                    self.digest, control.escaped(block), self._max_line_bytes
                )
                yield block

    def rest(self) -> Iterator[bytes]:
        return self._blocks


def unsent_lines(
    blocks: Iterable[bytes], welcome: dict[str, Any], notify: Callable[[str], None]
) -> Iterator[bytes]:
    if welcome["taken"]:
        prefix = _Prefix(blocks, welcome["taken"], welcome["max_line_bytes"])
        return _after_taken(prefix, welcome.get("digest", 0), notify)
    if "finished" in welcome:
        lines, digest, is_rolled = welcome["finished"]
        prefix = _Prefix(blocks, lines, welcome["max_line_bytes"])
        return _unless_finished(prefix, digest, is_rolled, notify)
    return iter(blocks)


def _after_taken(prefix: _Prefix, digest: int, notify: Callable[[str], None]) -> Iterator[bytes]:
    taken = prefix.lines
    notify(f"resuming the session after line {taken:,}")
    for _ in prefix:
        pass
    if prefix.lacking or digest not in (0, prefix.digest):
        fault = f"has only {taken - prefix.lacking:,}" if prefix.lacking else "begins with others"
        raise InputError(
            f"this token's session has sent {taken:,} lines, and the input {fault}: "
            "give the same input, or another token"
        )
    yield from prefix.rest()


def _unless_finished(
    prefix: _Prefix, digest: int, is_rolled: bool, notify: Callable[[str], None]
) -> Iterator[bytes]:
    """A token may be used again, for input whose first line shows that it is other input."""
    blocks = iter(prefix)
    first = next(blocks, b"")
    if prefix.digest >> 32 != digest >> 32:
        yield from filter(None, chain([first], blocks))
        yield from prefix.rest()
        return
    for _ in blocks:
        pass
    is_the_same = not prefix.lacking and prefix.digest == digest and not any(prefix.rest())
    if is_the_same and not is_rolled:
        notify(f"sent nothing: this token has sent these {prefix.lines:,} lines already")
        return
    what = "these" if is_the_same else "an input with the same first line, of"
    raise InputError(
        f"this token has already sent {what} {prefix.lines:,} lines{' before a roll' * is_rolled}; "
        "what is still to be sent needs another token"
    )
