"""Refills, between the store and the user's tables. Only `nightly` and `replaying` need Prefect."""
