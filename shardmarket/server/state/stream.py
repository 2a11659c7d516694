"""A session's events, kept until the journal says that its client has read them."""

from collections import deque
from typing import Any

from shardmarket.core.labels import LabelledEvent, Output, add_news_numbers, events_in
from shardmarket.protocol.lines import count_lines, last_lines


class Stream:
    """Only answered entries change it, so a restart makes the very same lines again."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.is_opened = False  # by an entry that has been answered
        self.is_attached = True
        self.is_resumable = True
        self.clients: set[int] = set()  # the names that it has spoken as
        self.lines_done = 0  # of its input: journaled, and answered here
        self.lines = 0
        self.kept_bytes = 0
        self.largest_burst = 0  # since nothing was kept
        self._kept: deque[tuple[Output, int]] = deque()  # with the count of lines at its end
        self._confirmed = 0
        self.inherited: set[int] = set()  # events that were first sent to another session
        # News that went no further because this one has a copy, and the count of lines by then
        self._vouched: dict[LabelledEvent, int] = {}

    def add(self, output: Output) -> None:
        self.lines += count_lines(output[0])
        self._kept.append((output, self.lines))
        self.kept_bytes += len(output[0])
        self.largest_burst = max(self.largest_burst, len(output[0]))

    def confirm(self, lines: int) -> None:
        self._confirmed = max(self._confirmed, min(lines, self.lines))
        while self._kept and self._kept[0][1] <= self._confirmed:
            self.kept_bytes -= len(self._kept.popleft()[0][0])
        if not self._kept:
            self.largest_burst = 0
        if self._vouched and next(iter(self._vouched.values())) <= self._confirmed:
            self._vouched = {x: end for x, end in self._vouched.items() if end > self._confirmed}

    def text_after(self, lines: int) -> list[bytes]:
        """What a client that has read so many lines, and at least those confirmed, has missed."""
        missed = [(text, end) for (text, _), end in self._kept if end > lines]
        if not missed:
            return []
        return [last_lines(missed[0][0], missed[0][1] - lines), *[text for text, _ in missed[1:]]]

    def lines_before(self, last_bytes: int) -> int:
        """The lines of the outputs that lie wholly before its last so many bytes."""
        lines, left = self._confirmed, self.kept_bytes
        for (text, _), end in self._kept:
            left -= len(text)
            if left < last_bytes:
                break
            lines = end
        return lines

    def unconfirmed_news(self) -> list[LabelledEvent]:
        news = self._unconfirmed(only_news=True)
        if self._vouched:
            unread = {event.number for event in self._unconfirmed(only_news=False)}
            news += [event for event in self._vouched if event.number in unread]
        return news

    def add_news_numbers(self, numbers: set[int]) -> None:
        """Of all that it may yet pass on."""
        for (_, labels), _ in self._kept:
            add_news_numbers(labels, numbers)
        numbers.update([event.number for event in self._vouched])

    def was_sent(self, event: LabelledEvent) -> bool:
        return self.number in event[3:] or event.number in self.inherited

    def vouch_for(self, event: LabelledEvent) -> None:
        """It has a copy, so it must pass this on if it crashes before its client reads that."""
        if self._kept:
            self._vouched.setdefault(event, self.lines)

    def save(self) -> list[Any]:
        counts = [self.is_attached, self.lines_done, self.lines, self._confirmed]
        counts += [self.largest_burst, self.is_resumable]
        return [counts, list(self._kept), sorted(self.inherited), list(self._vouched.items())]

    def restore(self, saved: list[Any]) -> None:
        """Version 2 had neither the last two counts nor a list of what is vouched for."""
        counts, kept, inherited, vouched = saved
        self.is_opened = True
        self.is_attached, self.lines_done, self.lines, self._confirmed = counts[:4]
        burst, self.is_resumable = counts[4:] or [0, True]
        self._kept = deque([((text, labels), end) for (text, labels), end in kept])
        sizes = [len(text) for (text, _), _ in self._kept]
        self.kept_bytes, self.largest_burst = sum(sizes), max([burst, *sizes])
        self.inherited = set(inherited)
        for event, end in vouched if isinstance(vouched, list) else []:
            self._vouched[LabelledEvent(*event)] = end

    def _unconfirmed(self, only_news: bool) -> list[LabelledEvent]:
        if not self._kept:
            return []
        (first, end), *others = self._kept
        read = len(first[0]) - len(last_lines(first[0], end - self._confirmed))
        events = events_in(first, only_news, read)
        for output, _ in others:
            events += events_in(output, only_news)
        return events
