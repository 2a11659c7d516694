"""A session's events from one batch: their text, and a label for each.

The labels let a server pass an event on to its client's name when the session can't take it.
"""

from typing import Final, NamedTuple

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from mypy_extensions import i64

_LABEL_BYTES: Final[i64] = 24
_SIZE_BITS: Final[i64] = 21
_LARGEST: Final[i64] = (1 << 21) - 1
_LOW_HALF: Final[i64] = 0xFFFFFFFF

Output = tuple[bytes, bytes]  # text, labels


class LabelledEvent(NamedTuple):
    """One event of an output."""

    number: int  # the market's count of events, so the same in every copy
    text: bytes
    client: int  # whose news it is; 0 for a mere answer, which matters only to its session
    sender: int  # the sessions that were sent a copy, or 0
    owner: int
    other_owner: int


def add_label(
    labels: BytesWriter, number: i64, size: i64, client: i64, sender: i64, owner: i64, other: i64
) -> None:
    while size > _LARGEST:  # only an answer is so long, so its parts are nobody's news
        add_label(labels, number, _LARGEST, 0, sender, owner, other)
        size -= _LARGEST
    write_i64_le(labels, number << _SIZE_BITS | size)
    write_i64_le(labels, client << 32 | sender)
    write_i64_le(labels, owner << 32 | other)


def events_in(output: Output, only_news: bool, after_bytes: i64 = 0) -> list[LabelledEvent]:
    text, labels = output
    events = []
    start: i64 = 0
    end: i64 = 0
    for at in range(0, i64(len(labels)), _LABEL_BYTES):
        head, names = read_i64_le(labels, at), read_i64_le(labels, at + 8)
        size = head & _LARGEST
        if size or not only_news:  # a label of no size gives the text before it a second client
            start, end = end, end + size
        if end > after_bytes and (names >> 32 or not only_news):
            owners = read_i64_le(labels, at + 16)
            number, client, sender = head >> _SIZE_BITS, names >> 32, names & _LOW_HALF
            events.append(
                LabelledEvent(
                    number, text[start:end], client, sender, owners >> 32, owners & _LOW_HALF
                )
            )
    return events


def add_news_numbers(labels: bytes, numbers: set[int]) -> None:
    for at in range(0, i64(len(labels)), _LABEL_BYTES):
        if read_i64_le(labels, at + 8) >> 32:
            numbers.add(read_i64_le(labels, at) >> _SIZE_BITS)


def output_of(events: list[LabelledEvent]) -> Output:
    labels = BytesWriter()
    for number, text, client, sender, owner, other in events:
        add_label(labels, number, len(text), client, sender, owner, other)
    return b"".join([event.text for event in events]), labels.getvalue()
