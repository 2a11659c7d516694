"""shardmarket: a stock exchange, sharded over processes."""

__version__ = "1.0.0"
