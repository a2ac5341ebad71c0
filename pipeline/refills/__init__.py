"""From a forecast's tables and each machine's balance to the morning's orders.

`demand` reads the forecast, `machines` and `placed` check the user's tables, and `service` finds the days on which a
van can come. `planning` runs the planner on them, and `tables` and `reasons` put the result in rows and words.
"""
