"""The thin loop that puts a `Server` behind real sockets and signals."""

import os
import signal
import time
from collections.abc import Sequence
from typing import Protocol

from shardmarket.errors import WorkerLost
from shardmarket.server.reactor import Reactor
from shardmarket.server.server import Server

_FAREWELL_SECONDS = 2.0  # for the last answers to leave
_LONGEST_FAREWELL_SECONDS = 30.0  # while a client goes on reading them
_RETRY_SECONDS = 0.002


class Door(Protocol):
    def close(self) -> None: ...


def run(server: Server, reactor: Reactor) -> bytes:
    """Serve until it has drained and all is answered. Returns the day's report."""
    while server.report is None:
        try:
            reactor.turn(server.patience())
            server.step()
        except WorkerLost as lost:
            server.replace_workers(lost)
    began = time.monotonic()
    while server.owes_output():
        reactor.turn(_RETRY_SECONDS)
        server.flush()
        waited = time.monotonic() - began
        is_stalled = min(waited, server.seconds_since_sending()) > _FAREWELL_SECONDS
        if is_stalled or waited > _LONGEST_FAREWELL_SECONDS:
            break
    return server.report


def drain_on_signals(server: Server, reactor: Reactor, doors: Sequence[Door]) -> None:
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing)

    def drain() -> None:
        reactor.unwatch(reading)
        for door in doors:
            door.close()
        server.drain()
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C doesn't wait

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: None)
    reactor.watch(reading, drain)
