"""One session's lists: of symbols, open orders or trades. They are written one after another."""

from collections import deque

from shardmarket.fix.out_of_turn import Channel, Turn
from shardmarket.fix.queries.request import Refused, Request

_MOST_WAITING = 16


class Answer:
    """Making one raises Malformed or Refused, and changes nothing."""

    def __init__(self, request: Request) -> None:
        self.seq = request.seq
        self.head = request.head
        self.is_done = False

    def can_write(self) -> bool:
        return True

    def write(self, turn: Turn) -> None:
        """A small piece of it."""
        raise NotImplementedError

    def give_up(self) -> None:
        """Its session has ended."""


class Answers:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._waiting: deque[Answer] = deque()

    def add(self, answer: Answer) -> None:
        if len(self._waiting) == _MOST_WAITING:
            raise Refused(f"{_MOST_WAITING} of your requests are waiting: read their answers first")
        self._waiting.append(answer)
        self._channel.wake()

    def close(self) -> None:
        while self._waiting:
            self._waiting.pop().give_up()

    def has_work(self) -> bool:
        return bool(self._waiting)

    def can_write(self) -> bool:
        """An answer must show what the requests before it did."""
        if not self._waiting:
            return False
        first = self._waiting[0]
        return first.seq < self._channel.trader.journaled_expected and first.can_write()

    def write(self, turn: Turn) -> None:
        self._waiting[0].write(turn)
        if self._waiting[0].is_done:
            self._waiting.popleft()
