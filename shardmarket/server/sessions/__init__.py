"""The native protocol, with no I/O: connections, their turns, and their sessions.

Start at `acceptor.py`. Its `intake.py` hands lines to `gateway.py`, which makes journal entries.
"""
