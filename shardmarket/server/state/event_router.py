"""Decides which sessions get each event.

An event goes to its own session. If that one has no connection, or has ended, a fill or the end of
an order also goes to the connected session that last spoke as the same client, or waits for one.
What can't wait is discarded, and the client is told: its fills are all in its account.
All of it follows from the journal alone, so a resumed session finds its lines where it left them.
"""

from collections.abc import Callable, Iterable
from operator import itemgetter
from typing import Any

from shardmarket.core.commands import ANONYMOUS
from shardmarket.core.labels import LabelledEvent, Output, events_in, output_of
from shardmarket.server.state.stream import Stream
from shardmarket.server.state.waiting_events import NOTICE, WaitingEvents
from shardmarket.storage.entry import Entry

_INHERITED_BETWEEN_SWEEPS = 100_000


class EventRouter:
    def __init__(self, loss_notice: Callable[[int, int], LabelledEvent]) -> None:
        """`loss_notice` takes a client and a `seq`."""
        self._loss_notice = loss_notice
        self._inherited_since_sweep = 0
        self.handed_on: dict[
            int, int
        ] = {}  # events by client, at the last entry's comings and goings
        self.waiting = WaitingEvents()
        self._streams: dict[int, Stream] = {}
        self._speakers: dict[int, list[int]] = {}  # for each client, its sessions, latest last

    def stream(self, session: int) -> Stream:
        """The gateway may ask before the session's first entry is answered. It is empty then."""
        return self._streams.get(session) or self._streams.setdefault(session, Stream(session))

    def deliver(
        self, entry: Entry, written: Iterable[tuple[int, bytes, bytes]]
    ) -> dict[int, Output]:
        """Add an entry's answer to the streams, and return what each has gained."""
        self.waiting.limit = entry.notes.get("max_waiting_bytes", self.waiting.limit)
        self._note_progress(entry)
        strays = self._note_claims(entry) + self._note_presence(entry)
        if strays or self.handed_on:
            self.handed_on = {}
            for event in strays:
                self.handed_on[event.client] = self.handed_on.get(event.client, 0) + 1
        outputs = {}
        for number, text, labels in written:
            stream = self._streams.get(number)
            if stream:
                outputs[number] = text, labels
            if not (stream and stream.is_attached):
                events = events_in((text, labels), True)
                # Version 1 passed on only the events of resting orders.
                strays += [x for x in events if entry.version > 1 or x.sender != number]
        heirs, vouchers = self._find_heirs(strays, may_wait=entry.version > 1)
        for number, inherited in heirs.items():
            own = events_in(outputs[number], False) if number in outputs else []
            outputs[number] = output_of(sorted(own + inherited, key=itemgetter(0)))
        for number, output in outputs.items():
            stream = self._streams[number]
            if output[0]:
                stream.add(output)
            if entry.version == 1 and not stream.is_resumable:
                stream.confirm(stream.lines)  # it kept nothing for a plain connection
        for stream, event in vouchers:
            # Before version 3 only the sender of this very entry's command did.
            if entry.version > 2 or (stream.number == event.sender and event.sender in outputs):
                stream.vouch_for(event)
        if self._inherited_since_sweep > _INHERITED_BETWEEN_SWEEPS:
            self._sweep()
        return outputs

    def save(self) -> dict[str, Any]:
        self._sweep()
        streams = [[n, s.save()] for n, s in self._streams.items() if s.is_opened]
        return {
            "streams": streams,
            "speakers": [[client, list(numbers)] for client, numbers in self._speakers.items()],
            "waiting": self.waiting.save(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for number, stream in saved["streams"]:
            self.stream(number).restore(stream)
        for client, numbers in saved["speakers"]:
            for number in numbers:
                self._add_speaker(client, number)
        self.waiting.restore(saved["waiting"])

    def _note_progress(self, entry: Entry) -> None:
        for number, token, _ in entry.opened:
            opened = self.stream(number)
            opened.is_opened, opened.is_resumable = True, bool(token)
        for number, lines, _, read, _ in entry.progress:
            if stream := self._streams.get(number):
                stream.lines_done = lines
                stream.confirm(read)

    def _note_claims(self, entry: Entry) -> list[LabelledEvent]:
        """Returns the events that were waiting for these names."""
        waiting = []
        for client, number in entry.header.claims:
            if entry.version == 1:  # it knew only the latest speaker
                for earlier in list(self._speakers.get(client, ())):
                    self._remove_speaker(client, earlier)
            if client != ANONYMOUS and number in self._streams:
                self._add_speaker(client, number)
                if client in self.waiting:
                    waiting += self._take_waiting(client, entry)
        return waiting

    def _note_presence(self, entry: Entry) -> list[LabelledEvent]:
        """Returns the events that may now have somewhere else to go."""
        strays = []
        for number, is_attached, _ in entry.presence:
            stream = self._streams[number]
            if is_attached:
                for client in sorted(filter(self.waiting.__contains__, stream.clients)):
                    strays += self._take_waiting(client, entry)
            elif stream.is_attached:
                strays += stream.unconfirmed_news()
            stream.is_attached = is_attached
        for number in entry.header.closed:
            if number in self._streams:
                for client in list(self._streams[number].clients):
                    self._remove_speaker(client, number)
                del self._streams[number]
        return strays

    def _take_waiting(self, client: int, entry: Entry) -> list[LabelledEvent]:
        events = self.waiting.take(client)
        if client in self.waiting.untold and entry.version > 2:
            self.waiting.untold.remove(client)
            events.append(self._loss_notice(client, entry.header.first_seq))
        return events

    def _find_heirs(
        self, strays: list[LabelledEvent], may_wait: bool
    ) -> tuple[dict[int, list[LabelledEvent]], list[tuple[Stream, LabelledEvent]]]:
        """What each session inherits, and the strays that a session has a copy of already."""
        heirs: dict[int, list[LabelledEvent]] = {}
        vouchers: list[tuple[Stream, LabelledEvent]] = []
        listeners: dict[int, list[Stream]] = {}
        for event in strays:
            streams = listeners.get(event.client)
            if streams is None:
                speakers = [self._streams[n] for n in self._speakers.get(event.client, [])]
                streams = listeners[event.client] = [s for s in speakers if s.is_attached]
            if not streams:
                if may_wait:
                    self.waiting.add(event)
            elif holders := [stream for stream in streams if stream.was_sent(event)]:
                vouchers.append((holders[-1], event))
            else:
                heirs.setdefault(streams[-1].number, []).append(event)
                if event.number != NOTICE:
                    streams[-1].inherited.add(event.number)
                    self._inherited_since_sweep += 1
        return heirs, vouchers

    def _sweep(self) -> None:
        """A session need remember an inherited event only while another copy might reach it."""
        self._inherited_since_sweep = 0
        heirs = [stream for stream in self._streams.values() if stream.inherited]
        if heirs:
            alive = {event.number for event in self.waiting.events()}
            for stream in self._streams.values():
                stream.add_news_numbers(alive)
            for stream in heirs:
                stream.inherited = stream.inherited & alive

    def _add_speaker(self, client: int, session: int) -> None:
        others = [number for number in self._speakers.get(client, ()) if number != session]
        self._speakers[client] = [*others, session]
        self._streams[session].clients.add(client)

    def _remove_speaker(self, client: int, session: int) -> None:
        self._streams[session].clients.remove(client)
        self._speakers[client].remove(session)
        if not self._speakers[client]:
            del self._speakers[client]
