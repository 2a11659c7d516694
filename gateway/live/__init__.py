"""The gateway of a server: connections, sessions and the journal."""
