"""A market that stays up. Its core is here, its sockets in `doors/`, its protocol in `sessions/`,
and what it knows from the journal in `state/`.

Start at `server.py`, whose `step` takes input, journals it and lets the answers out.
"""
