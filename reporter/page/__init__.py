"""The day as one web page."""
