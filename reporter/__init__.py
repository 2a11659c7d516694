"""The reporter: merges the events of all shards into one stream and reports on it."""
