"""Step 3. Takes a column's cells as people write them, and gives dates, numbers or names."""
