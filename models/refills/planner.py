"""Each site's plan, as if the fleet had visits to spare."""

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.refills.balances import certain, first_failure, refill, service_day
from cashcast.models.refills.grid import Machine, on_grid
from cashcast.models.refills.mean_path import BALANCES, GAINS, LOADS, RETURNS, follow_mean
from cashcast.models.refills.offers import Offer, make_offer
from cashcast.models.refills.problem import CLOSED, OPEN, RefillProblem, Solution
from cashcast.models.refills.programme import Costs, solve
from cashcast.models.refills.risks import DRY, FULL, LOAD, VISIT, follow_risks
from cashcast.models.refills.sites import Site, decide


@kernel
def plan_sites(problem: RefillProblem, members: Ints, starts: Ints, solution: Solution) -> None:
    """Fill the rows of these machines. Site i is `members[starts[i] : starts[i + 1]]`, and depends on no other."""
    for i in range(len(starts) - 1):
        rows = members[starts[i] : starts[i + 1]]
        machines = [on_grid(problem, m) for m in rows]
        costs = [solve(machine) for machine in machines]
        offers = [make_offer(machines[k], costs[k]) for k in range(len(rows))]
        site = Site(machines, costs, offers, problem.site_limit[rows[0]])
        days = min(solution.loads.shape[1], problem.days[rows[0]])
        loads, savings = decide(site)
        path = follow_mean(site, loads, savings, days)
        for k, m in enumerate(rows):
            if loads[k] >= 0:
                visit_day = offers[k].visit_day
                path[RETURNS, k, visit_day] = refill(machines[k], visit_day, offers[k].found.copy(), loads[k])
            _record_path(machines[k], path[:, k], problem.bundle[m], solution, m)
            _record_risks(machines[k], costs[k], offers[k], loads[k], days, solution, m)


@kernel
def _record_path(machine: Machine, path: Floats, bundle: float, solution: Solution, m: int) -> None:
    for t in range(path.shape[1]):
        solution.loads[m, t] = np.rint(path[LOADS, t] / machine.bundle) * bundle
        solution.gains[m, t] = path[GAINS, t]
        solution.returns[m, t] = path[RETURNS, t] * machine.step
        solution.balances[m, t] = path[BALANCES, t] * machine.step


@kernel
def _record_risks(
    machine: Machine, costs: Costs, offer: Offer, load: float, days: int, solution: Solution, m: int
) -> None:
    opening, visit_day = certain(machine, machine.balance), offer.visit_day
    risks = follow_risks(machine, costs, opening, visit_day if load >= 0 else offer.order_day + 1, load, days)
    for t in range(days):
        solution.dry_risks[m, t], solution.full_risks[m, t] = risks[DRY, t], risks[FULL, t]
        solution.visit_chances[m, t], solution.likely_loads[m, t] = risks[VISIT, t], risks[LOAD, t] * machine.step

    next_day, van_day = _van_day(machine, visit_day + 1, visit_day), _van_day(machine, 0, visit_day)
    solution.order_day[m], solution.visit_day[m] = offer.order_day, visit_day
    solution.next_day[m], solution.van_day[m] = next_day, van_day
    solution.skip_dry_risk[m], solution.skip_full_risk[m] = first_failure(machine, offer.found, visit_day, next_day)
    solution.early_risk[m] = first_failure(machine, opening, 0, van_day)[0]
    solution.gap_day[m], solution.gap_risk[m] = _worst_gap(machine, days)


@kernel
def _van_day(machine: Machine, start: int, visit_day: int) -> int:
    """The first day from `start` on which a van is due or can still be ordered, or else the end."""
    for t in range(start, len(machine.service)):
        if machine.placed[t] >= 0 or (t >= visit_day and machine.service[t] == OPEN):
            return t
    return len(machine.service)


@kernel
def _worst_gap(machine: Machine, days: int) -> tuple[int, float]:
    """The service day after which a full machine is likeliest to run dry before the next, and that chance."""
    outflows, filled = machine.outflows, certain(machine, machine.capacity)
    day, worst = 0, 0.0
    for t in range(days):
        if machine.service[t] != CLOSED:
            until, most = service_day(machine, t, 1), 0
            for each in range(t, until):
                most += outflows.reach[each] - outflows.rise[each]
            risk = first_failure(machine, filled, t, until)[0] if most > machine.capacity else 0.0
            if risk > worst:
                day, worst = t, risk
    return day, worst
