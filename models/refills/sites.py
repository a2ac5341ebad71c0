"""Today's orders for the machines of one site: whether the van stops, and what each machine gets.

Each machine's programme pays its own fee and a share of the stop for every later visit. The van stops on a day if
the machines that gain from a visit together gain more than the stop costs. A machine on its own is a site of one.

No load is more than its machine's part of the site's limit, so the limit binds here only while a neighbour holds more.
"""

from typing import NamedTuple

import numpy as np

from cashcast.arrays import Bools, Floats, Ints, kernel
from cashcast.models.refills.grid import Machine
from cashcast.models.refills.offers import Offer
from cashcast.models.refills.programme import NEVER, TIE, Costs

_PARTS = 256  # of a site's limit. Choices whose cash falls in the same part compete, which costs next to nothing


class Site(NamedTuple):
    """Each list has an entry for each machine. `limit` is the most that their cash may be worth after a visit."""

    machines: list[Machine]
    costs: list[Costs]
    offers: list[Offer]
    limit: float


@kernel
def decide(site: Site) -> tuple[Floats, Floats]:
    """Each machine's load, or NaN for no visit, and what its visit saves."""
    machines, offers, count = site.machines, site.offers, len(site.machines)
    days, loads, gains = np.empty(count, np.int64), np.empty(count), np.empty(count)
    for m in range(count):
        best = offers[m].gains.argmax()
        days[m], loads[m], gains[m] = offers[m].visit_day, offers[m].loads[best], offers[m].gains[best]
    unpaid = np.zeros(len(machines[0].service), np.bool_)
    savings = share_savings(machines, days, gains, unpaid)

    cash = 0.0
    for m in range(count):
        loads[m] = loads[m] if savings[m] > 0 else np.nan
        cash += _cash_after(machines[m], offers[m], loads[m])
    if cash > site.limit * (1 + TIE) and savings.max() > 0:
        savings = _fit_limit(site, savings, loads)
    return loads, savings


@kernel
def share_savings(machines: list[Machine], days: Ints, gains: Floats, paid: Bools) -> Floats:
    """What each visit saves once the stop is paid, shared evenly; 0 if it is not to be made.

    Machine m would gain `gains[m]` from a visit on `days[m]`. On the days that are `paid`, the van stops anyway.
    """
    savings = np.zeros(len(machines))
    for m in range(len(machines)):
        if gains[m] <= 0:
            continue
        saving, visits = 0.0 if paid[days[m]] else -machines[m].stop_costs[days[m]], 0
        for other in range(len(machines)):
            if days[other] == days[m] and gains[other] > 0:
                saving, visits = saving + gains[other], visits + 1
        tie = TIE * (machines[m].fees[days[m]] + machines[m].dry_day_cost)
        savings[m] = saving / visits if min(saving, gains[m]) > tie else 0.0
    return savings


@kernel
def _cash_after(machine: Machine, offer: Offer, load: float) -> float:
    """What a machine counts for in the limit, with this load or with none (NaN), and with any placed order."""
    held = load + machine.adds * offer.fullest if load >= 0 else offer.fullest
    for t in range(offer.visit_day + 1, len(machine.placed)):
        if machine.placed[t] >= 0:
            held = max(held, min(machine.placed[t] + machine.adds * held, machine.capacity))
    return machine.worth * held


@kernel
def _fit_limit(site: Site, savings: Floats, loads: Floats) -> Floats:
    """Fill `loads` with those that gain most within the limit, and give their savings: a multiple-choice knapsack.

    Any machine may be served on a day on which the van would stop, if only to take cash out of it. After each machine,
    the best choices so far are kept for each part of the limit that they may have used up.
    """
    machines, offers, limit, count = site.machines, site.offers, site.limit, len(site.machines)
    gained, cash = np.full((count + 1, _PARTS + 1), -NEVER), np.zeros((count + 1, _PARTS + 1))
    chosen, came_from = np.zeros((count, _PARTS + 1), np.int64), np.zeros((count, _PARTS + 1), np.int64)
    gained[0, 0] = 0.0
    for m in range(count):
        offer, stops = offers[m], False
        for other in range(count):
            stops |= offers[other].visit_day == offer.visit_day and savings[other] > 0
        for choice in range(-1, len(offer.loads) if stops else 0):  # -1 is no visit
            more = _cash_after(machines[m], offer, offer.loads[choice] if choice >= 0 else np.nan)
            gain = offer.gains[choice] if choice >= 0 else 0.0
            for part in range(_PARTS + 1):
                total = cash[m, part] + more
                if total > limit * (1 + TIE):
                    continue
                now = int(total / limit * _PARTS) if total > 0 else 0
                if gained[m, part] + gain > gained[m + 1, now]:
                    gained[m + 1, now], cash[m + 1, now] = gained[m, part] + gain, total
                    chosen[m, now], came_from[m, now] = choice, part

    part = gained[count].argmax()
    saving, visits = gained[count, part], 0
    stopped = np.zeros(len(machines[0].service), np.bool_)
    for m in range(count - 1, -1, -1):
        choice, part = chosen[m, part], came_from[m, part]
        loads[m] = offers[m].loads[choice] if choice >= 0 else np.nan
        if choice >= 0:
            day = offers[m].visit_day
            saving -= 0.0 if stopped[day] else machines[m].stop_costs[day]
            visits, stopped[day] = visits + 1, True
    savings = np.zeros(count)
    for m in range(count):
        loads[m] = loads[m] if saving > 0 else np.nan
        savings[m] = saving / visits if loads[m] >= 0 else 0.0
    return savings
