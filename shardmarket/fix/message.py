"""One received message: where its fields lie, and its first fault against the dictionary."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.fix import dictionary, tags
from shardmarket.fix.dictionary import FIRST_MEMBER, FIX_44, GROUP_OF, LENGTH_OF, TAG_LIMIT, Version
from shardmarket.fix.framing import SOH, TRAILER_BYTES, next_soh
from shardmarket.fix.values import MALFORMED, count_at, date_at, is_number, scaled_at, timestamp_at

NO_TAG: Final[i64] = MALFORMED

_LONGEST_TAG: Final[i64] = 9
# A reply goes back the way that the message came: OnBehalfOf... and DeliverTo... change places.
_ROUTE_BACK: Final = ((115, 128), (116, 129), (144, 145), (128, 115), (129, 116), (145, 144))


@final
class Message:
    """A single instance is reused. Values stay in the buffer until they are asked for."""

    def __init__(self) -> None:
        self.type: i64 = 0  # the code of its one letter, or 0 if it has more
        self.seq: i64 = 0  # negative if it has none
        self.sending_time: i64 = 0
        self.fault: i64 = tags.NO_FAULT
        self.fault_tag: i64 = NO_TAG
        self._data = b""
        self._start: i64 = 0
        self._end: i64 = 0
        self._version = FIX_44
        self._turn: i64 = 0
        self._seen = vec[i64]([0] * TAG_LIMIT)  # the turn in which each tag last came
        self._starts = vec[i64]([0] * TAG_LIMIT)
        self._ends = vec[i64]([0] * TAG_LIMIT)
        self._entries_due: dict[int, int] = {}  # for each repeating group

    def read(self, data: bytes, start: i64, end: i64, version: Version) -> bool:
        """Take a message whose frame is sound. False if it is garbled all the same."""
        self._data, self._start, self._end, self._version = data, start, end, version
        self._turn += 1
        self.fault, self.fault_tag, self.sending_time = tags.NO_FAULT, NO_TAG, MALFORMED
        if len(self._entries_due):
            self._entries_due.clear()
        limit = end - TRAILER_BYTES
        at = self._leading_field(tags.BEGIN_STRING, start + 2)
        at = self._leading_field(tags.BODY_LENGTH, at + 2)
        if at + 4 > limit or count_at(data, at, at + 2) != 35 or data[at + 2] != ord("="):
            return False
        at = self._leading_field(tags.MSG_TYPE, at + 3)
        self._mark(tags.CHECKSUM, limit + 3, end - 1)
        layout = self._layout()
        if not self._read_fields(at, limit, layout):
            return False
        self.seq = self.count(tags.MSG_SEQ_NUM)
        for tag in layout.required:
            if not self.has(tag):
                self._find_fault(tags.REQUIRED_TAG_MISSING, tag)
        if len(self._entries_due):
            for group, due in self._entries_due.items():
                if due:
                    self._find_fault(tags.GROUP_COUNT_INCORRECT, group)
        return True

    def has(self, tag: i64) -> bool:
        return self._seen[tag] == self._turn

    def text(self, tag: i64) -> bytes:
        return self._data[self._starts[tag] : self._ends[tag]] if self.has(tag) else b""

    def says(self, tag: i64, text: bytes) -> bool:
        start = self._starts[tag]
        if not self.has(tag) or self._ends[tag] - start != len(text):
            return False
        for at in range(i64(len(text))):  # noqa: SIM110, since a loop compiles to less
            if self._data[start + at] != text[at]:
                return False
        return True

    def letter(self, tag: i64) -> i64:
        """The code of a value of one letter; otherwise 0."""
        if self.has(tag) and self._ends[tag] - self._starts[tag] == 1:
            return self._data[self._starts[tag]]
        return 0

    def is_set(self, tag: i64) -> bool:
        return self.letter(tag) == ord("Y")

    def count(self, tag: i64) -> i64:
        if not self.has(tag):
            return MALFORMED
        return count_at(self._data, self._starts[tag], self._ends[tag])

    def scaled(self, tag: i64, decimals: i64) -> i64:
        return scaled_at(self._data, self._starts[tag], self._ends[tag], decimals)

    def time(self, tag: i64) -> i64:
        return timestamp_at(self._data, self._starts[tag], self._ends[tag])

    def date(self, tag: i64) -> i64:
        return date_at(self._data, self._starts[tag], self._ends[tag])

    def is_zero(self, tag: i64) -> bool:
        return self._version.forms[tag] == dictionary.NUMBER and self.scaled(tag, 9) == 0

    def copied(self, *wanted: int) -> bytes:
        """Those of these fields that it has, each after an SOH."""
        return b"".join([b"\x01%d=%b" % (tag, self.text(tag)) for tag in wanted if self.has(tag)])

    def route_back(self) -> bytes:
        """The header fields that take a reply to the firm behind the sender."""
        if not (self.has(115) or self.has(128)):
            return b""
        given = [(back, self.text(tag)) for tag, back in _ROUTE_BACK]
        return b"".join([b"\x01%d=%b" % (back, value) for back, value in given if value])

    def whole(self) -> bytes:
        return self._data[self._start : self._end]

    def _leading_field(self, tag: i64, start: i64) -> i64:
        end = next_soh(self._data, start, self._end)
        self._mark(tag, start, end)
        return end + 1

    def _layout(self) -> dictionary.Layout:
        version = self._version
        self.type = self.letter(tags.MSG_TYPE)
        layout = version.layouts[self.type]
        if layout is version.any_layout:
            name = self.text(tags.MSG_TYPE)
            if name not in version.message_types and not name.startswith(b"U"):  # a firm's own
                self._find_fault(tags.INVALID_MSG_TYPE, NO_TAG)
        return layout

    def _read_fields(self, at: i64, limit: i64, layout: dictionary.Layout) -> bool:
        data, places = self._data, layout.places
        reached = dictionary.HEADER
        while at < limit:
            is_negative = data[at] == ord("-")
            first = at = at + 1 if is_negative else at
            tag: i64 = 0
            while 0 <= (digit := i64(data[at]) - ord("0")) <= 9 and at - first < _LONGEST_TAG:
                tag = tag * 10 + digit
                at += 1
            if at == first or data[at] != ord("="):
                return False
            start = at + 1
            end = next_soh(data, start, limit)
            if is_negative or not 0 < tag <= self._version.last_tag:
                self._find_fault(tags.INVALID_TAG, -tag if is_negative else tag)
            else:
                if LENGTH_OF[tag] and (length := self.count(LENGTH_OF[tag])) >= 0:
                    end = start + length
                    if end >= limit or data[end] != SOH:
                        return False
                self._take_field(tag, start, end, layout)
                if places[tag] >= reached:
                    reached = places[tag]
                else:
                    is_known = places[tag] != dictionary.NOWHERE
                    self._find_fault(
                        tags.TAG_OUT_OF_ORDER if is_known else tags.TAG_NOT_FOR_THIS_TYPE, tag
                    )
            at = end + 1
        return True

    def _take_field(self, tag: i64, start: i64, end: i64, layout: dictionary.Layout) -> None:
        group = GROUP_OF[tag]
        is_in_group = group != 0 and self.has(group)
        if self.has(tag) and not is_in_group and layout is not self._version.any_layout:
            self._find_fault(tags.TAG_REPEATED, tag)
            return
        self._mark(tag, start, end)
        if start == end:
            self._find_fault(tags.TAG_WITHOUT_VALUE, tag)
        elif not self._is_well_formed(tag, start, end):
            is_choice = self._version.forms[tag] == dictionary.CHOICE
            self._find_fault(tags.VALUE_INCORRECT if is_choice else tags.FORMAT_INCORRECT, tag)
        elif FIRST_MEMBER[tag]:
            self._entries_due[tag] = self._entries_due.get(tag, 0) + int(self.count(tag))
        elif is_in_group and FIRST_MEMBER[group] == tag:
            self._entries_due[group] = self._entries_due.get(group, 0) - 1

    def _is_well_formed(self, tag: i64, start: i64, end: i64) -> bool:
        data, form = self._data, self._version.forms[tag]
        if form == dictionary.CHOICE:
            if end - start == 1:
                return self._version.letters[tag] & dictionary.letter_bit(data[start]) != 0
            return data[start:end] in self._version.words[tag]
        if form == dictionary.NUMBER:
            return is_number(data, start, end)
        if form == dictionary.COUNT:
            return count_at(data, start, end) >= 0
        if form == dictionary.TIMESTAMP:
            moment = timestamp_at(data, start, end)
            if tag == tags.SENDING_TIME:
                self.sending_time = moment
            return moment != MALFORMED
        return form != dictionary.DATE or date_at(data, start, end) != MALFORMED

    def _mark(self, tag: i64, start: i64, end: i64) -> None:
        self._seen[tag] = self._turn
        self._starts[tag] = start
        self._ends[tag] = end

    def _find_fault(self, reason: i64, tag: i64) -> None:
        if self.fault == tags.NO_FAULT:
            self.fault, self.fault_tag = reason, tag
