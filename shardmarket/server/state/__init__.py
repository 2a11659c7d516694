"""What the gateway's process knows from the journal alone. Only entries and answers change it.

Start at `../market_state.py`, which applies each entry to all of this.
"""
