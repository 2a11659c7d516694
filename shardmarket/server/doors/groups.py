"""Connections by whose they are, so that whoever has the most can give way."""

from typing import Generic, TypeVar

Member = TypeVar("Member")


class Groups(Generic[Member]):
    def __init__(self) -> None:
        self._owners: dict[Member, object] = {}
        self._groups: dict[object, dict[Member, None]] = {}

    def __len__(self) -> int:
        return len(self._owners)

    def add(self, member: Member, owner: object) -> None:
        self.discard(member)
        self._owners[member] = owner
        self._groups.setdefault(owner, {})[member] = None

    def discard(self, member: Member) -> None:
        if member in self._owners:
            owner = self._owners.pop(member)
            del self._groups[owner][member]
            if not self._groups[owner]:
                del self._groups[owner]

    def largest(self) -> list[Member]:
        """Its members, oldest first."""
        return list(max(self._groups.values(), key=len))
