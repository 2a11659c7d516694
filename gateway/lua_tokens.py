"""Splits Lua source into tokens, a line at a time. Nothing is ever executed."""

import re
from typing import Final, final

from mypy_extensions import i64

from shardmarket.errors import BadRecord, quoted

NAME: Final = 0
NUMBER: Final = 1
STRING: Final = 2
MARK: Final = 3
UNCLOSED: Final = 4  # a string that its line does not close

Token = tuple[i64, str]

_LONG_OPENING: Final = re.compile(r"\[(=*)\[")
_ESCAPE: Final = re.compile(rb"\\(?:([0-9]{1,3})|x([0-9a-fA-F]{2})|u\{([0-9a-fA-F]{1,6})\}|(.))")


@final
class Lexer:
    def __init__(self) -> None:
        self.awaited = ""  # what ends the long comment or string that is open

    def tokens(self, line: str) -> list[Token]:
        found: list[Token] = []
        size: i64 = len(line)
        at = self._pass_long(line, 0) if self.awaited else 0
        while at < size:
            letter = line[at]
            end = at + 1
            if (
                letter.isalnum()
                or letter == "_"
                or (letter == "." and line[end : end + 1].isdigit())
            ):
                is_number = letter.isdigit() or letter == "."
                end = _word_end(line, end, is_number)
                found.append((NUMBER if is_number else NAME, line[at:end]))
            elif letter == '"' or letter == "'":
                end = _string_end(line, end, letter)
                found.append((STRING if end <= size else UNCLOSED, line[at + 1 : end - 1]))
            elif letter == "-" and line[end : end + 1] == "-":
                opening = _LONG_OPENING.match(line, end + 1)
                end = self._open_long(line, opening) if opening else size
            elif letter == "[" and (opening := _LONG_OPENING.match(line, at)):
                end = self._open_long(line, opening)
                body = line[opening.end() : end - i64(len(opening[0]))]
                found.append((UNCLOSED if self.awaited else STRING, body.replace("\\", "\\\\")))
            elif not letter.isspace():
                found.append((MARK, letter))
            at = end
        return found

    def _open_long(self, line: str, opening: re.Match[str]) -> i64:
        self.awaited = f"]{opening[1]}]"
        return self._pass_long(line, opening.end())

    def _pass_long(self, line: str, at: i64) -> i64:
        end = line.find(self.awaited, at)
        if end < 0:
            return len(line)
        end += len(self.awaited)
        self.awaited = ""
        return end


def _word_end(line: str, at: i64, is_number: bool) -> i64:
    while at < len(line):
        letter = line[at]
        in_number = letter == "." or (letter in "+-" and line[at - 1] in "eE")
        if not (letter.isalnum() or letter == "_" or (is_number and in_number)):
            break
        at += 1
    return at


def _string_end(line: str, at: i64, quote: str) -> i64:
    while at < len(line) and line[at] != quote:
        at += 2 if line[at] == "\\" else 1
    return at + 1


def unescaped(body: str) -> bytes:
    raw = body.encode()
    try:
        return _ESCAPE.sub(_escaped_bytes, raw) if "\\" in body else raw
    except ValueError:
        raise BadRecord(f"the string {quoted(body)} has a bad escape") from None


def _escaped_bytes(escape: re.Match[bytes]) -> bytes:
    decimal, hexadecimal, code_point, letter = escape.groups(b"")
    if letter:
        return b"\a\b\f\n\r\t\v\\\"'"[b"abfnrtv\\\"'".index(letter) :][:1]
    if code_point:
        return chr(int(code_point, 16)).encode()
    return bytes([int(decimal) if decimal else int(hexadecimal, 16)])
