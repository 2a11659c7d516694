"""Puts the stages together: in one process, or in several joined by ZeroMQ."""
