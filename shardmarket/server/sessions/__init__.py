"""The native protocol, with no I/O: connections, their sessions, and who gets each event.

Start at `acceptor.py`. Its `intake.py` hands lines to `gateway.py`, which makes journal entries.
"""
