"""Whose input is taken next. Keys take turns, so many connections give a key no more of them."""

from collections.abc import Callable

from shardmarket.server.sessions.connection import Connection


class Turns:
    """The connections that have a backlog."""

    def __init__(self) -> None:
        self._by_key: dict[bytes, dict[Connection, None]] = {}

    def is_empty(self) -> bool:
        return not self._by_key

    def add(self, connection: Connection) -> None:
        self._by_key.setdefault(connection.link.key_name, {})[connection] = None

    def remove(self, connection: Connection) -> None:
        """Its key goes to the back."""
        key_name = connection.link.key_name
        if connection in self._by_key.get(key_name, ()):
            others = self._by_key.pop(key_name)
            del others[connection]
            if others:
                self._by_key[key_name] = others

    def waiting(self) -> list[Connection]:
        return [connection for own in self._by_key.values() for connection in own]

    def has_ready(self, is_ready: Callable[[Connection], bool]) -> bool:
        for own in self._by_key.values():
            for connection in own:
                if is_ready(connection):
                    return True
        return False

    def ready(self, is_ready: Callable[[Connection], bool]) -> list[list[Connection]]:
        """Key by key."""
        groups = [[c for c in own if is_ready(c)] for own in self._by_key.values()]
        return [group for group in groups if group]
