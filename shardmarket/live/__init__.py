"""A market that stays up: the server loop, recovery, and the client end of the protocol."""
