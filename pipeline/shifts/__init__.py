"""Find where each node's level last changed."""
