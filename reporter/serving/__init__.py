"""A server's reporter: events for sessions, accounts and market data.

Start at `reporter.py`.
"""
