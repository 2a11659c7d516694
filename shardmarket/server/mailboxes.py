"""Events that wait for a client's name, because no session of that name is connected."""

from collections import OrderedDict
from typing import Any

from shardmarket.core.parcels import Letter

LETTER_COST = 256  # the bytes that keeping one takes, besides its text
_SHARES = 4  # one name may fill one of these


class _Mailbox:
    def __init__(self) -> None:
        self.letters: OrderedDict[int, Letter] = OrderedDict()
        self.size = 0


class Mailboxes:
    """Past the limit the oldest letters go, of the name that has had no news for longest."""

    def __init__(self) -> None:
        self.limit = 0
        self.size = 0
        self.discarded = 0
        self._boxes: OrderedDict[int, _Mailbox] = OrderedDict()

    def __contains__(self, client: int) -> bool:
        return client in self._boxes

    def add(self, letter: Letter) -> None:
        box = self._boxes.get(letter.client) or self._boxes.setdefault(letter.client, _Mailbox())
        self._boxes.move_to_end(letter.client)
        if letter.number not in box.letters:
            box.letters[letter.number] = letter
            box.size += len(letter.text) + LETTER_COST
            self.size += len(letter.text) + LETTER_COST
        while box.size > self.limit // _SHARES:
            self._discard_oldest(letter.client)
        while self.size > self.limit:
            self._discard_oldest(next(iter(self._boxes)))

    def take(self, client: int) -> list[Letter]:
        box = self._boxes.pop(client, None) or _Mailbox()
        self.size -= box.size
        return list(box.letters.values())

    def save(self) -> list[Any]:
        return [self.limit, [x for box in self._boxes.values() for x in box.letters.values()]]

    def restore(self, saved: list[Any]) -> None:
        self.limit = 1 << 62  # what was kept stays, even if the limit has been lowered since
        for letter in saved[1]:
            self.add(Letter(*letter))
        self.limit = saved[0]

    def _discard_oldest(self, client: int) -> None:
        box = self._boxes[client]
        size = len(box.letters.popitem(last=False)[1].text) + LETTER_COST
        box.size -= size
        self.size -= size
        self.discarded += 1
        if not box.letters:
            del self._boxes[client]
