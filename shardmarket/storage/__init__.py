"""The journal, snapshots and saved markets, in every stored version."""
