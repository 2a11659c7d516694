"""`Client` and `Subscriber`: the other end of a server."""
