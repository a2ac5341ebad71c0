"""When to visit a machine, and what to leave in it: a stochastic dynamic programme over its balance.

`problem` holds the input and the output. `flows` and `grid` put one machine's net outflow and balance on a grid, and
`programme` works back from the horizon, where `leftover` prices the cash, to the cost of each choice. `offers` turns
those costs into what a visit would save, and `sites` decides where the van stops. `mean_path` and `risks` follow the
plan forward. `planner` does all that for a fleet, `availability` finds the price of a bad day that meets a service
level, and `limit` shares out a limited number of visits.
"""

from cashcast.models.refills.availability import bad_day_shares, capacities_needed, meet_availability
from cashcast.models.refills.limit import keep_within_limit
from cashcast.models.refills.planner import plan_sites
from cashcast.models.refills.problem import BARRED, CLOSED, IDLE, OPEN, RefillProblem, Solution, blank_solution

__all__ = [
    "BARRED",
    "CLOSED",
    "IDLE",
    "OPEN",
    "RefillProblem",
    "Solution",
    "bad_day_shares",
    "blank_solution",
    "capacities_needed",
    "keep_within_limit",
    "meet_availability",
    "plan_sites",
]
