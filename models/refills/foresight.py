"""What refills would have cost one who knew all demand in advance. No plan can be expected to come near it."""

from dataclasses import replace

import numpy as np

from cashcast.arrays import Bools, Floats, kernel
from cashcast.models.refills.replay import ROUNDING, Past, ReplayTotals, replay

_NO_VISIT = -1


def foresight(past: Past) -> ReplayTotals:
    """Each visit leaves just what is needed until the next, bundles aside, and each stop is shared by its whole site.

    A machine that has an availability in place of a cost is dry or full only where no visit could prevent it.
    """
    visit_cost = past.visit_cost + past.stop_cost / past.in_site(np.ones(len(past.site)))
    days = past.demand.shape[1]
    dearest = days * (visit_cost + past.interest * past.capacity) + 1  # more than any schedule's visits and interest
    dry_day_cost, full_day_cost = np.where(np.isnan(past.allowance), [past.dry_day_cost, past.full_day_cost], dearest)
    loads = np.full(past.served.shape, np.nan)
    for m, demand in enumerate(np.ascontiguousarray(past.demand)):
        possible = np.isin(np.arange(days), past.visit_day[m])
        costs = visit_cost[m], dry_day_cost[m], full_day_cost[m], past.interest[m]
        _cheapest_visits(demand, possible, past.opening[m], past.capacity[m], costs, loads[m])
    swaps, no_stops = np.zeros_like(past.adds), np.zeros_like(past.stop_cost)
    return replay(replace(past, on_order=loads, adds=swaps, visit_cost=visit_cost, stop_cost=no_stops))


@kernel
def _cheapest_visits(
    demand: Floats,
    possible: Bools,
    opening: float,
    capacity: float,
    costs: tuple[float, float, float, float],
    loads: Floats,
) -> None:
    """Fill `loads` by a shortest path through the days of the visits (Wagner and Whitin).

    `best[day]` is the least cost of all the days before. The spell after a visit starts with the least load that
    keeps it from running dry. Where no load would see it through, it starts full or empty.
    """
    days, visit_cost = len(demand), costs[0]
    best, previous, last_load = np.zeros(days + 1), np.full(days + 1, _NO_VISIT), np.zeros(days + 1)
    best[1:] = _running_costs(demand, opening, capacity, costs)
    for visit in range(days):
        if not possible[visit]:
            continue
        if_full = _running_costs(demand[visit:], capacity, capacity, costs)
        if_empty = _running_costs(demand[visit:], 0.0, capacity, costs)
        paid = most_paid = least_paid = sum_of_paid = 0.0
        for step in range(days - visit):
            paid += demand[visit + step]
            most_paid, least_paid, sum_of_paid = max(most_paid, paid), min(least_paid, paid), sum_of_paid + paid
            if most_paid - least_paid <= capacity:
                load, cost = most_paid, costs[3] * (most_paid * (step + 1) - sum_of_paid)
            elif least_paid < 0 and if_empty[step] < if_full[step]:
                load, cost = 0.0, if_empty[step]
            else:
                load, cost = capacity, if_full[step]
            end = visit + step + 1
            if best[visit] + visit_cost + cost < best[end] and most_paid > least_paid:
                best[end], previous[end], last_load[end] = best[visit] + visit_cost + cost, visit, load
    day = days
    while previous[day] != _NO_VISIT:
        loads[previous[day]] = last_load[day]
        day = previous[day]


@kernel
def _running_costs(demand: Floats, balance: float, capacity: float, costs: tuple[float, float, float, float]) -> Floats:
    """The cost up to the close of each day, from this balance and with no visit."""
    _, dry_day_cost, full_day_cost, interest = costs
    totals, total = np.empty(len(demand)), 0.0
    for day in range(len(demand)):
        balance -= demand[day]
        if balance < -ROUNDING * capacity:
            total += dry_day_cost
        if balance > capacity + ROUNDING * capacity:
            total += full_day_cost
        balance = min(max(balance, 0.0), capacity)
        total += interest * balance
        totals[day] = total
    return totals
