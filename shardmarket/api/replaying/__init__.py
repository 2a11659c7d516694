"""What `Replay` is made of. Its rules are in `overlay.py`, and its clock in `timeline.py`."""
