"""The native format: `{"op":"new","symbol":"X","id":1,"side":"buy","price":"10.5","qty":5}`."""

from typing import Final, final

from librt.strings import read_i64_le
from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.core.commands import Command
from shardmarket.core.int_table import MISSING, IntTable
from shardmarket.core.options import GatewayOptions
from shardmarket.errors import BadRecord, quoted
from shardmarket.gateway.field_table import CLIENT, FIELD_NAMES, FIELDS, ID, PHASE, SYMBOL
from shardmarket.gateway.fields import Fields
from shardmarket.gateway.input.untidy_lines import plain_text
from shardmarket.gateway.readers import json_scanner as json
from shardmarket.gateway.readers.reader import LineReader, Reader
from shardmarket.gateway.readers.scanner import COMMA, Scanner

_START: Final[i64] = 31  # in place of the field before the first
_END: Final[i64] = -2
_QUOTE: Final[i64] = 34


@final
class KeyBytes:
    """The bytes that last led from one value to the next. Lines repeat their keys, so these are
    tried first, two words at a time."""

    def __init__(self) -> None:
        self.field: i64 = MISSING  # the one that it leads to
        self._size: i64 = 0
        self._low: i64 = 1  # which no bytes match, under an empty mask
        self._low_mask: i64 = 0
        self._high: i64 = 0
        self._high_mask: i64 = 0

    def skip(self, line: Scanner) -> bool:
        low, high = read_i64_le(line.data, line.at), read_i64_le(line.data, line.at + 8)
        if (low & self._low_mask ^ self._low) | (high & self._high_mask ^ self._high):
            return False
        line.at += self._size
        return True

    def learn(self, line: Scanner, start: i64, field: i64) -> None:
        size = line.at - start
        if size < 16:
            self.field, self._size = field, size
            self._low_mask = i64(-1) if size >= 8 else (1 << 8 * size) - 1
            self._high_mask = (1 << 8 * max(0, size - 8)) - 1
            self._low = read_i64_le(line.data, start) & self._low_mask
            self._high = read_i64_le(line.data, start + 8) & self._high_mask


@final
class JsonlReader(LineReader):
    def __init__(self, options: GatewayOptions) -> None:
        super().__init__(options, COMMA)
        self._fields: Final = Fields(options.format, self.symbols, self.clients, self.command)
        self._fields.is_served = options.live
        self._key_bytes_seen: Final = vec[KeyBytes](
            [KeyBytes() for _ in range(32 * 32)]
        )  # by op and field
        self._keys: Final = IntTable(sparse=True)  # fields, by their names as words
        self._keywords: Final = IntTable(sparse=True)  # codes, by word and field

    def parse(self, line: Scanner, command: Command) -> None:
        self._fields.given = 0
        seen: i64 = 0  # a field that is null is seen but not given
        field = self._next_field(line, command.op, _START)
        while field != _END:
            if seen >> field & 1:
                raise BadRecord(f"field '{FIELD_NAMES[field]}' is given twice")
            seen |= 1 << field
            self._read_value(line, field)
            field = self._next_field(line, command.op, field)
        if not line.at_end():
            raise json.syntax_error(line, "the end of the line")
        self._fields.finish()

    def _next_field(self, line: Scanner, op: i64, before: i64) -> i64:
        place = op * 32 + before
        key_bytes = self._key_bytes_seen[place]
        return (
            key_bytes.field
            if key_bytes.skip(line)
            else self._read_key_bytes(line, key_bytes, before)
        )

    def _read_key_bytes(self, line: Scanner, key_bytes: KeyBytes, before: i64) -> i64:
        start = line.at
        if before == _START and not json.take(line, ord("{")):
            raise json.syntax_error(line, "'{'")
        if json.take(line, ord("}")):
            if key_bytes.field == MISSING:  # a key is the dearer to read, so it stays
                key_bytes.learn(line, start, _END)
            return _END
        if before != _START and not json.take(line, ord(",")):
            raise json.syntax_error(line, "',' or '}'")
        field = self._read_key(line)
        key_bytes.learn(line, start, field)
        return field

    def _read_key(self, line: Scanner) -> i64:
        if line.skip_blanks() != _QUOTE:
            raise json.syntax_error(line, "a field name in double quotes")
        start = line.at
        letters = json.short_string(line)
        field = self._keys.get(letters)
        if field == MISSING:
            line.at = start
            field = _field_named(json.string(line, "key"))
            _remember(self._keys, letters, field)
        if not json.take(line, ord(":")):
            raise json.syntax_error(line, "':'")
        line.skip_blanks()
        return field

    def _read_value(self, line: Scanner, field: i64) -> None:
        start = line.at
        if not (self._took_number(line, field) if field >= ID else self._took_word(line, field)):
            line.at = start
            self._read_any_value(line, field)

    def _took_number(self, line: Scanner, field: i64) -> bool:
        """Plain digits, perhaps in quotes. An id with a leading zero is text."""
        scale = self._fields.scale(field)
        in_quotes = line.peek() == _QUOTE
        line.at += i64(in_quotes)
        if field == ID and in_quotes and line.peek() == ord("0"):
            return False
        value = line.plain_number(scale.decimals)
        closes = line.peek() == _QUOTE if in_quotes else json.ends_value(line)
        if not (line.was_plain and closes and scale.low <= value <= scale.high):
            return False
        line.at += i64(in_quotes)
        self._fields.set(field, value)
        return True

    def _took_word(self, line: Scanner, field: i64) -> bool:
        """A short keyword or name that has been read before."""
        letters = json.short_string(line) if line.peek() == _QUOTE else i64(0)
        if field == SYMBOL:
            code = self.symbols.short.get(letters)
        elif field == CLIENT:
            code = self.clients.short.get(letters)
        else:
            code = self._keywords.get(letters << 4 | field) if letters else MISSING
        if code != MISSING:
            self._fields.set(field, code)
        return code != MISSING

    def _read_any_value(self, line: Scanner, field: i64) -> None:
        fields, name = self._fields, FIELD_NAMES[field]
        is_string = line.skip_blanks() == _QUOTE
        if is_string and field >= ID:
            fields.text(field, json.string(line, name))
        elif is_string and field <= CLIENT:
            self._read_word(line, field)
        elif json.literal(line, b"null"):
            pass
        elif field >= ID:
            fields.number(field, json.number(line, name))
        elif field <= CLIENT:
            raise json.wrong_value(line, line.at, name, "a string")
        elif (is_true := json.literal(line, b"true")) or json.literal(line, b"false"):
            fields.set(field, i64(is_true))
        else:
            raise json.wrong_value(line, line.at, name, "true or false")

    def _read_word(self, line: Scanner, field: i64) -> None:
        start = line.at
        letters = json.short_string(line)
        line.at = start
        text = json.string(line, FIELD_NAMES[field])
        if field <= PHASE:
            code = self._fields.keyword(field, text)
            _remember(self._keywords, letters << 4 | field if letters else i64(0), code)
        else:
            code = (self.symbols if field == SYMBOL else self.clients).cache(letters, text)
        self._fields.set(field, code)

    def tidied(self, line: bytes) -> list[bytes]:
        text = plain_text(line).rstrip(",; \t")
        if text.startswith('"{') and text.endswith('}"'):  # saved as a spreadsheet's cell
            text = text[1:-1].replace('""', '"')
        return [text.encode()] if text else []


def _remember(table: IntTable, key: i64, value: i64) -> None:
    if key and table.get(key) == MISSING:
        table.add(key, value)


def _field_named(key: bytes) -> i64:
    field = FIELDS.get(key.lower().decode("utf-8", "replace"))
    if field is None:
        raise BadRecord(f"unknown field {quoted(key)}; fields are {', '.join(FIELD_NAMES)}")
    return field


def open_reader(options: GatewayOptions) -> Reader:
    return JsonlReader(options)
