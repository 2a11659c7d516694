"""Turns CSV rows into a typed Parquet file, a row group at a time."""

import io
from collections.abc import Callable
from typing import Any

import pyarrow
import pyarrow.csv
import pyarrow.parquet

from shardmarket.errors import ShardmarketError
from shardmarket.reporter.exports.column import Column

_ROW_GROUP_BYTES = 8 << 20


class _Appender(io.RawIOBase):
    def __init__(self, append: Callable[[bytes], None]) -> None:
        self._append = append

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._append(bytes(data))
        return len(data)


class ParquetFile:
    def __init__(self, append: Callable[[bytes], None], path: str, columns: list[Column]) -> None:
        self._path = path
        self._schema = pyarrow.schema([(column.name, _type(column)) for column in columns])
        self._writer = pyarrow.parquet.ParquetWriter(_Appender(append), self._schema)
        self._rows = bytearray()

    def write(self, rows: bytes) -> None:
        self._rows += rows
        if len(self._rows) >= _ROW_GROUP_BYTES:
            self._write_group()

    def close(self) -> None:
        if self._rows:
            self._write_group()
        self._writer.close()

    def _write_group(self) -> None:
        rows, self._rows = self._rows, bytearray()
        reading = pyarrow.csv.ReadOptions(column_names=self._schema.names, use_threads=False)
        # Only a cell with nothing in it is null: "NA" is a name.
        typing = pyarrow.csv.ConvertOptions(
            column_types=self._schema, null_values=[""], strings_can_be_null=True
        )
        try:
            table = pyarrow.csv.read_csv(io.BytesIO(rows), reading, convert_options=typing)
        except pyarrow.ArrowInvalid as error:
            raise ShardmarketError(f"{self._path}: {error}; CSV has no such limit") from None
        self._writer.write_table(table)


def _type(column: Column) -> Any:
    if column.is_text:
        return pyarrow.string()
    return pyarrow.decimal128(38, column.decimals) if column.decimals else pyarrow.int64()
