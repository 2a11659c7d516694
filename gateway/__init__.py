"""The gateway: turns bytes into numbered commands and routes them to shards."""
