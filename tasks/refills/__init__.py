"""Refills, between the store and the user's tables. `inputs` and `stored` need no Prefect, so commands use them too."""
