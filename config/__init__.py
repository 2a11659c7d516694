"""Settings and limits, shared by every stage."""
