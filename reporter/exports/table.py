"""What the exports share. Each writes CSV rows; a Parquet file is converted from those."""

from typing import Final

from mypy_extensions import i64

from shardmarket.core.messages import Header, Reply
from shardmarket.core.text import Text
from shardmarket.reporter.exports.column import Column
from shardmarket.reporter.exports.files import is_parquet, open_table
from shardmarket.reporter.listener import Context, Listener
from shardmarket.reporter.quoting import csv_cell


class Table(Listener):
    """Each cell method writes the comma before its cell."""

    def __init__(self, context: Context, kinds: i64, path: str, columns: list[Column]) -> None:
        super().__init__(context, kinds)
        self._file: Final = open_table(context.outputs, path, columns)
        self.out = Text(self._file.write)
        self._for_spreadsheets = not is_parquet(path)
        self._symbols: list[bytes] = []
        self._clients: list[bytes] = []

    def on_batch(self, header: Header, replies: list[Reply]) -> None:
        guard = self._for_spreadsheets
        self._symbols.extend([b"," + csv_cell(name, guard) for name in header.symbols])
        self._clients.extend([b"," + csv_cell(name, guard) for name in header.clients])

    def flush(self, last: bool) -> None:
        self.out.flush()
        if last:
            self._file.close()

    def symbol(self, symbol: i64) -> None:
        self.out.put(self._symbols[symbol])

    def client(self, client: i64) -> None:
        self.out.put(self._clients[client])

    def number(self, value: i64) -> None:
        self.out.put(b",")
        self.out.number(value)

    def price(self, price: i64) -> None:
        # Always every decimal: a loader that guesses types from the first rows then guesses right.
        self.out.put(b",")
        self.out.decimal(price, self.context.price_decimals, self.context.price_decimals)

    def time(self, before: bytes, time: i64) -> None:
        self.out.put(before)
        self.out.decimal(time, self.context.time_decimals, self.context.time_decimals)
