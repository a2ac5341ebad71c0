"""A limit on the fleet's visits in a day."""

from collections.abc import Callable

import numpy as np

from cashcast.arrays import Ints
from cashcast.models.refills.problem import BARRED, Fleet, Plans


def keep_within_limit(fleet: Fleet, plans: Plans, room: Ints, plan_again: Callable[[Ints], None]) -> None:
    """Change `plans` until no day has more new visits than its `room`.

    On the first day that has too many, the visits that save most are kept. The other machines are barred from that day
    and planned again, so each moves to an earlier or a later one, whichever costs it less. Every round bars a further
    day of some machine in `fleet.service`, so the rounds end.
    """
    while (over := np.flatnonzero((plans.loads > 0).sum(axis=0) > room)).size:
        day = over[0]
        wanting = np.flatnonzero(plans.loads[:, day] > 0)
        # Dry machines all save a dry day's cost: the busiest goes first.
        demand = fleet.means[fleet.rows[wanting], fleet.columns[day]]
        order = np.lexsort((-demand, -plans.gains[wanting, day]))
        displaced = np.sort(wanting[order[room[day] :]])
        fleet.service[displaced, day] = BARRED
        plan_again(displaced)
