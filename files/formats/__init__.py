"""Step 1. Takes a file's bytes, and gives a grid of cells, the same for every format."""
