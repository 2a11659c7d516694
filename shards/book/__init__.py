"""The data structures under the rules. Nothing here trades."""
