"""Step 4. Takes a table and its layout, and gives checked observations, a batch of whole series at a time."""
