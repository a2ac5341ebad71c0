"""The order of the tasks. Each flow's `settings` is its form in Prefect's UI, and never holds a password."""
