"""The `itch` format prints only the totals, which are not a writer's work."""

from shardmarket.reporter.listener import Context, Listener
from shardmarket.reporter.writers.venue import VenueWriter


def open_writer(context: Context) -> Listener:
    return VenueWriter(context)
