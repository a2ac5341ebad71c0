"""From a source's rows to a cleaned array for each series."""
