"""A way to wait until ZeroMQ's I/O thread has done all that it was told."""

from collections.abc import Callable
from tempfile import TemporaryDirectory, gettempdir

import zmq

_LONGEST_TEMPORARY_FOLDER = 70  # a socket's path may have 107 bytes
_GLANCE_MS = 2


class Fence:
    """A context's one I/O thread obeys in order, so a message that it has carried is proof."""

    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]") -> None:
        self._near, self._far = context.socket(zmq.PAIR), context.socket(zmq.PAIR)
        self._near.linger = self._far.linger = 0
        parent = None if len(gettempdir().encode()) <= _LONGEST_TEMPORARY_FOLDER else "/tmp"
        with TemporaryDirectory(dir=parent) as folder:
            self._far.bind(f"ipc://{folder}/fence")
            self._near.connect(f"ipc://{folder}/fence")
            self.wait(lambda: None)

    def wait(self, read_monitors: Callable[[], None]) -> None:
        """The thread stops while a monitor's queue is full, so those are read meanwhile."""
        self._near.send(b"")
        while not self._far.poll(_GLANCE_MS):
            read_monitors()
        self._far.recv()
