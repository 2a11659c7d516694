"""Waits on many sockets at once, plain and ZeroMQ, and calls whoever is ready."""

import selectors
from collections.abc import Callable
from typing import Any

import zmq

READ = selectors.EVENT_READ
WRITE = selectors.EVENT_WRITE
_POLLIN = int(zmq.POLLIN)  # a plain number, since an enum's operators are slow


def has_message(socket: "zmq.Socket[bytes]") -> bool:
    return bool(int(socket.get(zmq.EVENTS)) & _POLLIN)


class Reactor:
    """Plain sockets sit behind one selector, so a wait doesn't cost a look at each of them."""

    def __init__(self) -> None:
        self._selector: Any = selectors.DefaultSelector()
        self._poller = zmq.Poller()
        self._handlers: dict[Any, Callable[[], None]] = {}
        self._soon: dict[Callable[[], None], None] = {}
        self.watch(self._selector.fileno(), self._call_plain)

    def watch(self, source: "int | zmq.Socket[bytes]", handler: Callable[[], None]) -> None:
        self._handlers[source] = handler
        self._poller.register(source, zmq.POLLIN)

    def watch_quiet(self, socket: "zmq.Socket[bytes]", handler: Callable[[], None]) -> None:
        """For a socket that seldom has news, so that it costs a turn nothing.

        Its descriptor only tells of changes, so whoever uses it must read it until it is empty.
        """
        self.watch_plain(socket.fileno(), READ, lambda _: handler())
        self.call_soon(handler)

    def unwatch(self, source: "int | zmq.Socket[bytes]") -> None:
        if self._handlers.pop(source, None):
            self._poller.unregister(source)

    def watch_plain(self, fd: int, events: int, handler: Callable[[int], None]) -> None:
        """Replace the events that a plain socket is watched for. 0 ends the watch."""
        if fd not in self._selector.get_map():
            if events:
                self._selector.register(fd, events, handler)
        elif events:
            self._selector.modify(fd, events, handler)
        else:
            self._selector.unregister(fd)

    def call_soon(self, handler: Callable[[], None]) -> None:
        """Once, at the start of the next turn."""
        self._soon[handler] = None

    def turn(self, seconds: float) -> None:
        if self._soon:
            due, self._soon, seconds = self._soon, {}, 0.0
            for call in due:
                call()
        for source, _ in self._poller.poll(round(seconds * 1000)):
            if handler := self._handlers.get(source):
                handler()

    def _call_plain(self) -> None:
        for key, events in self._selector.select(0):
            key.data(events)
