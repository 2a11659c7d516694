"""How each client's count of open orders has changed, for a server that shares them among keys."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64


def further_peaks(open_qty: i64, peak: i64) -> i64:
    """Each of an iceberg's peaks after the first counts as one more order."""
    return (open_qty - 1) // peak if peak and open_qty else i64(0)


@final
class ClientLoads:
    def __init__(self) -> None:
        self._changes = vec[i64]()  # by client
        self._changed: Final[list[int]] = []

    def add(self, client: i64, change: i64) -> None:
        while len(self._changes) <= client:
            self._changes = append(self._changes, 0)
        if not self._changes[client]:
            self._changed.append(client)
        self._changes[client] += change

    def take(self) -> list[tuple[int, int]]:
        """Client and change, since the last call."""
        changes: list[tuple[int, int]] = []
        for client in self._changed:
            if self._changes[client]:
                changes.append((client, self._changes[client]))
                self._changes[client] = 0
        self._changed.clear()
        return changes
