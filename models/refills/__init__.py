"""When to refill a machine, and with how much: a stochastic dynamic programme over its balance.

`problem` holds the input and the output. `grid` puts one machine's balance and demand on a grid, `programme` works
back from the horizon to the cost of each choice, `decision` makes today's, and `projection` follows the plan forward.
`planner` does that for a problem, and `limit` shares out a limited number of visits.
"""

from cashcast.models.refills.limit import keep_within_limit
from cashcast.models.refills.planner import plan_machines
from cashcast.models.refills.problem import BARRED, CLOSED, LEVELS, OPEN, Plans, RefillProblem, blank_plans

__all__ = [
    "BARRED",
    "CLOSED",
    "LEVELS",
    "OPEN",
    "Plans",
    "RefillProblem",
    "blank_plans",
    "keep_within_limit",
    "plan_machines",
]
