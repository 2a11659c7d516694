"""Where an export puts its cells."""

from mypy_extensions import i64


class Rows:
    """Takes a row's cells from the left, each by the method for its column's kind."""

    def number(self, value: i64) -> None:
        """A scaled number or price."""
        raise NotImplementedError

    def sum(self, value: int) -> None:
        raise NotImplementedError

    def time(self, time: i64) -> None:
        raise NotImplementedError

    def id(self, number: i64, text: bytes) -> None:
        raise NotImplementedError

    def name(self, number: i64) -> None:
        """A symbol, a client or a word."""
        raise NotImplementedError

    def blank(self) -> None:
        """An empty cell, of any kind."""
        raise NotImplementedError

    def end_row(self) -> None:
        raise NotImplementedError

    def flush(self, last: bool) -> None:
        raise NotImplementedError
