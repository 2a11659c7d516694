"""Requests that change nothing: market data, the list of symbols, open orders and past trades.

Their answers are written as the client reads them, and are never kept. Start at `queries.py`.
"""
