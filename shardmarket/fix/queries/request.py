"""A query's fields, in the order given. A `Message` has only the last value of a repeated tag."""

from collections.abc import Collection, Iterable

from shardmarket.errors import quoted
from shardmarket.fix.codec import dictionary, order_tags, tags
from shardmarket.fix.codec.dictionary import GROUP_OF, LENGTH_OF, Version
from shardmarket.fix.codec.message import Message
from shardmarket.fix.queries import query_tags
from shardmarket.fix.state.instrument import Field

_LONGEST_ECHO = 1024


class Malformed(Exception):
    """It gets a session's Reject."""

    def __init__(self, reason: int, tag: int) -> None:
        self.reason = reason
        self.tag = tag


class Refused(Exception):
    """It gets its own type's refusal, with this reason if one fits."""

    def __init__(self, cause: str, reason: bytes = b"") -> None:
        super().__init__(cause)
        self.reason = reason

    def text_field(self) -> bytes:
        return b"\x0158=" + str(self).encode()


class Request:
    def __init__(self, message: Message, version: Version) -> None:
        """The message must have no fault. Raises Malformed."""
        self.type = message.text(tags.MSG_TYPE)
        self.seq = int(message.seq)
        self.version = version
        self.route = message.route_back()
        self.fields = _body_fields(message.whole(), version)
        self.values = dict(self.fields)
        self._tags = query_tags.BY_TYPE[self.type]
        self.require(self._tags.id, self._tags.kind)
        check_repeats(self.fields, self._tags.repeated)
        self.id, self.kind = self.values[self._tags.id], self.values[self._tags.kind]
        # How each answer starts
        self.head = b"%b\x01%d=%b" % (self.route, self._tags.id, self.id)

    def require(self, *wanted: int) -> None:
        for tag in wanted:
            if tag not in self.values:
                raise Malformed(tags.REQUIRED_TAG_MISSING, tag)

    def count(self, tag: int) -> int:
        self.require(tag)
        if not (self.values[tag].isdigit() and len(self.values[tag]) < 10):
            raise Malformed(tags.FORMAT_INCORRECT, tag)
        return int(self.values[tag])

    def check_entries(self, count_tag: int, entries: int) -> None:
        if not entries or self.count(count_tag) != entries:
            raise Malformed(tags.GROUP_COUNT_INCORRECT, count_tag)

    def check_tags(self, reasons: dict[int, bytes] | None = None) -> None:
        """Raises Refused. `reasons` are for the tags whose refusal has a code of its own."""
        if len(self.head) > _LONGEST_ECHO:
            raise Refused(f"the request's ID and routing fields pass {_LONGEST_ECHO:,} bytes")
        own = {self._tags.id, self._tags.kind, *self._tags.obeyed}
        for tag, value in self.fields:
            is_known = tag in own or tag in query_tags.INSTRUMENT or tag in query_tags.REMARKS
            if not is_known and order_tags.NEUTRAL.get(tag) != value:
                cause = f"tag {tag} is not supported in this request"
                raise Refused(cause, (reasons or {}).get(tag, b""))

    def check_value(
        self, tag: int, name: str, obeyed: dict[bytes, str], reason: bytes = b""
    ) -> None:
        """Raises Refused, if it has the tag with another value."""
        if tag in self.values and self.values[tag] not in obeyed:
            choices = " or ".join(f"{value.decode()} ({obeyed[value]})" for value in obeyed)
            given = quoted(self.values[tag])
            raise Refused(f"{name} ({tag}) must be {choices}, not {given}", reason)

    def side_filter(self) -> bool | None:
        """Whether it asks only for buys or only for sales, short ones among them."""
        self.check_value(tags.SIDE, "Side", {b"1": "buy", b"2": "sell"})
        return self.values[tags.SIDE] == b"1" if tags.SIDE in self.values else None

    def instrument_fields(self) -> list[Field]:
        return [field for field in self.fields if field[0] in query_tags.INSTRUMENT]


def check_repeats(fields: Iterable[Field], allowed: Collection[int] = ()) -> None:
    """The parser has counted the entries of the groups that orders have too."""
    seen = set()
    for tag, _ in fields:
        if tag in seen and tag not in allowed and not GROUP_OF[tag]:
            raise Malformed(tags.TAG_REPEATED, tag)
        seen.add(tag)


def _body_fields(whole: bytes, version: Version) -> list[Field]:
    """With the header's refused fields, and without a firm's own that are skipped."""
    rules, fields, at = version.rules_of_any.by_tag, [], 0
    latest: dict[int, bytes] = {}
    while at < len(whole):
        start = whole.index(b"=", at) + 1
        tag, end = int(whole[at : start - 1]), whole.index(b"\x01", start)
        if tag <= version.last_tag:
            if LENGTH_OF[tag] in latest:  # data, which may have any bytes
                end = start + int(latest[LENGTH_OF[tag]])
            latest[tag] = whole[start:end]
            if rules[tag] & dictionary.SECTION == dictionary.BODY or tag in order_tags.REFUSED:
                fields.append((tag, latest[tag]))
        at = end + 1
    return fields
