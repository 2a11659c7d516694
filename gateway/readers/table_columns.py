"""A table from Parquet, Arrow or a data frame. Its lines are its rows, counted from 0."""

from typing import Any, final

from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.core.options import GatewayOptions
from shardmarket.errors import BadRecord, InputError, quoted
from shardmarket.gateway.readers.table_reader import TableReader
from shardmarket.gateway.table.cell import IGNORED
from shardmarket.gateway.table.column import Column
from shardmarket.gateway.table.notation import Notation
from shardmarket.gateway.table.row import Row


@final
class ColumnsReader(TableReader):
    def __init__(self, options: GatewayOptions) -> None:
        super().__init__(options)
        self._row: Row | None = None

    def read(self, data: bytes) -> None:
        """`data` is one of `arrow_blocks`."""
        import pyarrow

        stream = pyarrow.ipc.open_stream(data)
        if self._row is None:
            source = self.rules.options.source
            notation = Notation(",", self.rules.options.decimal_mark)
            self._row = self.row_under(stream.schema.names, notation, source, 0)
        for batch in stream:
            if batch.num_rows:
                self._read_batch(self._row, self._columns(self._row, batch), batch.num_rows)

    def _read_batch(self, row: Row, columns: vec[Column], count: i64) -> None:
        for number in range(count):
            if self.gave_up:
                return
            for column in columns:
                column.load(number)
            if not row.is_blank():
                self._read_row(row)
            self.line += 1

    def _read_row(self, row: Row) -> None:
        try:
            row.read(self.rows_read)
        except BadRecord as fault:
            self.refuse_row(self.line, str(fault))
        else:
            self.accept_row(self.line)

    def _columns(self, row: Row, batch: Any) -> vec[Column]:
        import pyarrow

        from shardmarket.gateway.table.arrow_columns import column_of

        columns: list[Column] = []
        for at in range(len(row.cells)):
            try:
                if row.cells[at].field != IGNORED:
                    columns.append(column_of(batch.column(at), row.cells[at]))
            except pyarrow.ArrowException:
                field = batch.schema.field(at)
                fault = f"column {quoted(field.name)} can't be read: it holds {field.type}"
                raise InputError(f"{self.rules.options.source}: {fault}") from None
        return vec[Column](columns)
