"""Each machine's plan, as if the fleet had visits to spare."""

import numpy as np

from cashcast.arrays import Ints, kernel
from cashcast.models.refills.balances import certain, refill, run_down
from cashcast.models.refills.decision import decide, service_day
from cashcast.models.refills.grid import Machine, on_grid
from cashcast.models.refills.problem import CLOSED, OPEN, Plans, RefillProblem
from cashcast.models.refills.programme import solve
from cashcast.models.refills.projection import follow_mean, follow_risks


@kernel
def plan_machines(problem: RefillProblem, machines: Ints, plans: Plans) -> None:
    """Fill these machines' rows of `plans`. No machine's plan depends on another's."""
    shown = plans.loads.shape[1]
    for m in machines:
        machine = on_grid(problem, m)
        costs = solve(machine)
        today = decide(machine, costs)
        days = min(shown, len(machine.service))
        path = np.empty((4, days))
        follow_mean(machine, costs, today, path)
        follow_risks(machine, costs, today, plans.dry_risks[m, :days], plans.visit_chances[m, :days])
        if today.load > 0:
            path[2, today.visit_day] = refill(machine, today.found.copy(), today.load)
        for t in range(days):
            plans.loads[m, t] = np.rint(path[0, t] / machine.bundle) * problem.bundle[m]
            plans.gains[m, t] = path[1, t]
            plans.returns[m, t], plans.balances[m, t] = path[2, t] * machine.step, path[3, t] * machine.step

        next_day, van_day = (
            _van_day(machine, today.visit_day + 1, today.visit_day),
            _van_day(machine, 0, today.visit_day),
        )
        plans.visit_day[m], plans.next_day[m], plans.van_day[m] = today.visit_day, next_day, van_day
        plans.skip_risk[m] = run_down(machine, today.found, today.visit_day, next_day)
        plans.early_risk[m] = run_down(machine, certain(machine, machine.balance), 0, van_day)
        plans.gap_day[m], plans.gap_risk[m] = _worst_gap(machine, today.order_day, days)


@kernel
def _van_day(machine: Machine, start: int, visit_day: int) -> int:
    """The first day from `start` on which a van is due or can still be ordered, or else the end."""
    for t in range(start, len(machine.service)):
        if machine.placed[t] >= 0 or (t >= visit_day and machine.service[t] == OPEN):
            return t
    return len(machine.service)


@kernel
def _worst_gap(machine: Machine, start: int, stop: int) -> tuple[int, float]:
    """The service day after which a full machine is likeliest to run dry before the next, and that chance."""
    day, worst = start, 0.0
    for t in range(start, stop):
        if machine.service[t] != CLOSED:
            until, most = service_day(machine, t, 1), 0
            for each in range(t, until):
                most += machine.reach[each]
            risk = run_down(machine, certain(machine, machine.capacity), t, until) if most > machine.capacity else 0.0
            if risk > worst:
                day, worst = t, risk
    return day, worst
