"""What every stage shares: commands, events, messages, formats and exact numbers."""
