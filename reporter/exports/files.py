"""The file behind an export: CSV, or Parquet if its name says so."""

from collections.abc import Callable
from typing import NamedTuple

from shardmarket.reporter.exports.column import Column
from shardmarket.reporter.listener import Outputs


class TableFile(NamedTuple):
    write: Callable[[bytes], None]  # takes whole CSV rows
    close: Callable[[], None]


def is_parquet(path: str) -> bool:
    return path.lower().endswith((".parquet", ".pq"))


def open_table(outputs: Outputs, path: str, columns: list[Column]) -> TableFile:
    append = outputs.create(path)
    if is_parquet(path):
        from shardmarket.reporter.exports.parquet import ParquetFile

        parquet = ParquetFile(append, path, columns)
        return TableFile(parquet.write, parquet.close)
    append(",".join(column.name for column in columns).encode() + b"\n")
    return TableFile(append, close=lambda: None)
