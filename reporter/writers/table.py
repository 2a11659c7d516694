"""A table's results are `jsonl`'s events."""

from shardmarket.reporter.listener import Context, Listener
from shardmarket.reporter.writers.jsonl import JsonlWriter


def open_writer(context: Context) -> Listener:
    return JsonlWriter(context)
