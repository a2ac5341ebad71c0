"""From a forecast's tables and each machine's balance to the morning's orders. Start at `planning`.

`demand` reads the forecast, and `machines`, `placed` and `plausibility` check the user's tables. `service` finds the
days on which a van can come, `opening` the balances to start from, and `sites` what neighbours share. `solving` runs
the planner on them. `tables`, `vault`, `at_risk`, `reasons` and `remarks` put the result in rows and words.
"""
