"""Makes rows under named columns into commands, be they text or Arrow."""
