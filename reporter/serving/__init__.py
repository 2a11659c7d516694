"""A server's reporter: events for sessions, and market data."""
