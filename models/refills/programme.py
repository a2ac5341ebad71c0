"""The dynamic programme: the expected cost of every choice, at every balance, worked back from the last day.

Each service morning sees the balance and may order a visit for `lead` service days later. So a state is a balance and
a queue: 0 if no visit is on order, or q if one comes on the q-th service day from now. The programme thus prices what
a fixed cycle cannot, that a balance need only cover the days until a later order can arrive.
"""

from typing import NamedTuple

import numpy as np

from cashcast.arrays import Floats, kernel
from cashcast.models.refills.grid import Machine, at, delivered, whole_bundles
from cashcast.models.refills.problem import CLOSED, OPEN

NEVER = 1e200  # the cost of what is not allowed; infinity would not survive being multiplied by a chance of zero


class Costs(NamedTuple):
    """Expected costs from a morning to the end.

    trading  (days, queues, cells): once any visit of that morning is over
    visit    (days, cells): when a visit is about to be made, its own cost included
    targets  (days, cells): the balance that this visit should leave
    """

    trading: Floats
    visit: Floats
    targets: Floats


@kernel
def solve(machine: Machine) -> Costs:
    days, cells = machine.chances.shape
    lead = machine.lead
    costs = Costs(np.empty((days, lead + 1, cells)), np.empty((days, cells)), np.empty((days, cells)))
    morning, padded = np.empty((lead + 1, cells)), np.empty(2 * cells)
    for queue in range(lead + 1):
        for i in range(cells):
            morning[queue, i] = NEVER if queue else machine.end[i]

    for t in range(days - 1, -1, -1):
        trading, visit = costs.trading[t], costs.visit[t]
        for queue in range(lead + 1):
            _trade(machine, t, morning[queue], padded, trading[queue])
        served = machine.service[t] != CLOSED
        if served:
            _price_visit(machine, t, trading, visit, costs.targets[t])
        for queue in range(lead + 1):
            for i in range(cells):
                if not served:
                    morning[queue, i] = trading[queue, i]
                elif queue == 0:
                    morning[queue, i] = min(trading[0, i], trading[lead, i] if lead else visit[i])
                else:
                    morning[queue, i] = visit[i] if queue == 1 else trading[queue - 1, i]
            if machine.placed[t] >= 0:
                _deliver(machine, t, morning[queue], padded)
    return costs


@kernel
def _trade(machine: Machine, t: int, tomorrow: Floats, padded: Floats, today: Floats) -> None:
    """today(b) = dry_day_cost · P(D > b) + E[interest · c + tomorrow(c)], where c = max(b - D, 0)."""
    cells, reach = len(today), max(machine.reach[t], 0)
    chances, dry = machine.chances[t], machine.dry[t]
    for i in range(reach):
        padded[i] = tomorrow[0]
    for i in range(cells):
        padded[reach + i] = tomorrow[i] + machine.interest * i
        today[i] = machine.dry_day_cost * dry[i]
    for demand in range(reach):
        chance, start = chances[demand], max(reach - demand, 0)  # an index that cannot be negative is vectorised
        for i in range(cells):
            today[i] += chance * padded[start + i]


@kernel
def _price_visit(machine: Machine, t: int, trading: Floats, visit: Floats, targets: Floats) -> None:
    """The best balance to leave, in whole bundles. Only a swap can leave less than it finds."""
    fullest = whole_bundles(machine.capacity, machine.bundle)
    allowed = machine.service[t] == OPEN and not machine.placed[t] >= 0 and fullest > 0
    best, target = NEVER, fullest
    for i in range(len(visit) - 1, -1, -1):
        if allowed:
            level = min(max(-whole_bundles(-float(i), machine.bundle), machine.bundle), fullest)
            cost = machine.visit_cost + machine.prices[t] + after_visit(trading, level)
            if cost <= best:
                best, target = cost, level
        visit[i], targets[i] = best, target
    for i in range(0 if machine.adds else len(visit)):
        visit[i], targets[i] = best, target


@kernel
def after_visit(trading: Floats, balance: float) -> float:
    """The balance that a visit leaves is known when it is ordered, so the next may follow on any service day."""
    below = min(int(balance), trading.shape[1] - 2)
    best = NEVER
    for queue in range(len(trading)):
        best = min(
            best, trading[queue, below] + (trading[queue, below + 1] - trading[queue, below]) * (balance - below)
        )
    return best


@kernel
def _deliver(machine: Machine, t: int, morning: Floats, spare: Floats) -> None:
    """Turn costs after the day's placed order into costs before it."""
    for i in range(len(morning)):
        spare[i] = at(morning, delivered(float(i), machine.placed[t], machine.adds, machine.capacity))
    for i in range(len(morning)):
        morning[i] = spare[i]
