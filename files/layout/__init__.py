"""Step 2. Takes a grid, and gives its table: the header, and the columns that hold ids, dates and values."""
