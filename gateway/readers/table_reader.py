"""Orders under named columns: what the readers of text and of typed columns share."""

from typing import Final

from mypy_extensions import i64

from shardmarket.core.options import GatewayOptions
from shardmarket.errors import BadRecord, InputError
from shardmarket.gateway.fields import Fields
from shardmarket.gateway.readers.reader import Reader
from shardmarket.gateway.table.layout import layout_of
from shardmarket.gateway.table.notation import Notation
from shardmarket.gateway.table.row import Row


class TableReader(Reader):
    def __init__(self, options: GatewayOptions) -> None:
        super().__init__(options)
        self.rules: Final = options.format
        self._fields: Final = Fields(options.format, self.symbols, self.clients, self.command)
        self.rows_read: i64 = 0

    def row_under(self, headings: list[str], notation: Notation, place: str, line: i64) -> Row:
        """A bad header ends the run even where bad records are skipped."""
        try:
            layout = layout_of(headings, self.rules.options.named)
        except BadRecord as fault:
            raise InputError(f"{place}: {fault}") from None
        if layout.notice:
            self.notice(line, layout.notice)
        return Row(layout.names, self._fields, self.rules, notation)

    def accept_row(self, line: i64) -> None:
        self.rows_read += 1
        self.accept(line)

    def refuse_row(self, line: i64, cause: str) -> None:
        self.rows_read += 1
        self.refuse(line, cause)
