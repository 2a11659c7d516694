"""The reporter of a server: each client's events, and market data."""
