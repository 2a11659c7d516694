"""Finds the book that a query names, as for an order, but leaves no trace of it."""

from typing import NamedTuple

from shardmarket.errors import BadRecord
from shardmarket.fix.codec import tags
from shardmarket.fix.codec.dictionary import VERSIONS, Version
from shardmarket.fix.orders.echo import Echo
from shardmarket.fix.queries.request import Refused, Request
from shardmarket.fix.state.books import BookNames
from shardmarket.fix.state.instrument import NO_SYMBOL, Field, FixInstrument, read_instrument
from shardmarket.gateway.names import check_name, composed

# Inside a repeating group, fields must keep the standard's order. This one suits both versions.
_ECHOED = b"""55 65 48 22 460 461 167 762 200 205 541 201 224 225 228 240 202 947 206 231 223 107
    691 667 875 876 873 874""".split()


class NamedBook(NamedTuple):
    name: bytes
    instrument: FixInstrument | None  # if it was given more than a Symbol
    echo: bytes  # the fields that answers repeat


class BookNamer:
    def __init__(self, books: BookNames, max_name_bytes: int) -> None:
        self._books = books
        self._max_name_bytes = max_name_bytes
        self._echoes = {version: Echo(version) for version in VERSIONS.values()}

    def read(self, fields: list[Field], version: Version, reason: bytes) -> NamedBook:
        """Raises Refused, with this reason, if no order could have such a book."""
        symbol = dict(fields).get(tags.SYMBOL)
        if symbol is None:
            raise Refused("the instrument needs a Symbol (55)", reason)
        try:
            instrument = read_instrument(symbol, fields)
            name = composed(self._books.name_for(instrument) if instrument else symbol)
            check_name("symbol", name, self._max_name_bytes)
        except BadRecord as fault:
            raise Refused(str(fault), reason) from None
        if not instrument:
            return NamedBook(name, None, b"\x0155=" + symbol)
        fitting = self._echoes[version].of(instrument.fields).split(b"\x01")
        by_tag = {field.partition(b"=")[0]: b"\x01" + field for field in fitting}
        return NamedBook(name, instrument, b"".join(by_tag.get(tag, b"") for tag in _ECHOED))

    def filter_of(self, request: Request, reason: bytes = b"") -> bytes | None:
        """The name of the one book that it asks about, unless it names none. Raises Refused."""
        fields = request.instrument_fields()
        if all(tag == tags.SYMBOL and value in NO_SYMBOL for tag, value in fields):
            return None
        return self.read(fields, request.version, reason).name

    def has_moved(self, book: NamedBook) -> bool:
        """Whether its book has since been taken by an order that states other traits."""
        if not (book.instrument and book.instrument.traits):
            return False
        return composed(self._books.name_for(book.instrument)) != book.name
