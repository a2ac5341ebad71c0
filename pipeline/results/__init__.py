"""From arrays to the result tables."""
