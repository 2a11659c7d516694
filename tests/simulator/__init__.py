"""The real server, client and stages in one process, over a seeded network, disk and clock."""
