"""FIX 4.2 and 4.4 with no I/O. `session/` rests on `queries/` and `orders/`, and all on `state/`
and `codec/`.

Start at `engine.py`, which joins them.
"""
