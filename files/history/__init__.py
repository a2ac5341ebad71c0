"""Step 4. Takes tables and their layouts, and gives typed rows, a batch of whole series at a time."""
