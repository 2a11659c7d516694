"""A market that stays up: the loop, connections, doors, market data and monitoring."""
