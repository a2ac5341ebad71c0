"""The dynamic programme: the expected cost of every choice, at every balance, worked back from the last day.

A morning sees the balance and may order a visit for some service days later. So a state is a balance and a queue: 0 if
no visit is on order, or q if one comes on the q-th service day from now. The programme thus prices what a fixed cycle
cannot, that a balance need only cover the days until a later order can arrive.
"""

from typing import NamedTuple

import numpy as np

from cashcast.arrays import Floats, kernel
from cashcast.models.refills.balances import at, delivered, rounded_down, rounded_up
from cashcast.models.refills.grid import Machine
from cashcast.models.refills.problem import CLOSED, OPEN

NEVER = 1e200  # the cost of what is not allowed; infinity would not survive being multiplied by a chance of zero
TIE = 1e-9  # a saving under this share of the costs is rounding


class Costs(NamedTuple):
    """Expected costs from a morning to the end.

    trading  (days, queues, cells): once any visit of that morning is over
    visit    (days, cells): when a visit is about to be made, its fee and its share of the stop included
    targets  (days, cells): the balance that this visit should leave
    """

    trading: Floats
    visit: Floats
    targets: Floats


@kernel
def solve(machine: Machine) -> Costs:
    days, cells, queues = len(machine.service), len(machine.end), machine.queues.max() + 1
    costs = Costs(np.empty((days, queues, cells)), np.empty((days, cells)), np.empty((days, cells)))
    morning, scratch = np.empty((queues, cells)), np.empty(3 * cells)
    for queue in range(queues):
        for i in range(cells):
            morning[queue, i] = NEVER if queue else machine.end[i]

    for t in range(days - 1, -1, -1):
        trading, visit = costs.trading[t], costs.visit[t]
        for queue in range(queues):
            _price_trading(machine, t, morning[queue], scratch, trading[queue])
        served, ordering = machine.service[t] != CLOSED, machine.queues[t]
        if served:
            _price_visit(machine, t, trading, visit, costs.targets[t])
        for queue in range(queues):
            for i in range(cells):
                if queue == 0 and ordering >= 0:
                    morning[0, i] = min(trading[0, i], trading[ordering, i] if ordering else visit[i])
                elif queue > 0 and served:
                    morning[queue, i] = visit[i] if queue == 1 else trading[queue - 1, i]
                else:
                    morning[queue, i] = trading[queue, i]
            if machine.placed[t] >= 0:
                _price_placed(machine, t, morning[queue], scratch)
    return costs


@kernel
def can_visit(machine: Machine, t: int) -> bool:
    """Whether a new visit may be made on day t. A machine gets one van a day."""
    return bool(machine.service[t] == OPEN and not machine.placed[t] >= 0)


@kernel
def after_visit(trading: Floats, balance: float) -> float:
    """The balance that a visit leaves is known when it is ordered, so the next may follow on any service day."""
    below = min(int(balance), trading.shape[1] - 2)
    share, best = balance - below, NEVER
    for queue in range(len(trading)):
        best = min(best, trading[queue, below] + (trading[queue, below + 1] - trading[queue, below]) * share)
    return best


@kernel
def _price_trading(machine: Machine, t: int, tomorrow: Floats, padded: Floats, today: Floats) -> None:
    """today(b) = dry_day_cost · P(D > b) + full_day_cost · P(b - D > capacity) + E[interest · c + tomorrow(c)].

    D is the day's net outflow, and the closing balance c is b - D, held between 0 and the capacity.
    """
    outflows, cells = machine.outflows, len(today)
    reach, chances, dry, full = outflows.reach[t], outflows.chances[t], outflows.dry[t], outflows.full[t]
    fall = max(reach - 1 - outflows.rise[t], 0)
    for i in range(fall):
        padded[i] = tomorrow[0]
    for i in range(cells):
        padded[fall + i] = tomorrow[i] + machine.interest * i
        today[i] = machine.dry_day_cost * dry[i] + machine.full_day_cost * full[i]
    for i in range(outflows.rise[t]):
        padded[fall + cells + i] = padded[fall + cells - 1]
    for k in range(reach):
        chance, start = chances[k], max(reach - 1 - k, 0)  # an index that cannot be negative is vectorised
        for i in range(cells):
            today[i] += chance * padded[start + i]


@kernel
def _price_visit(machine: Machine, t: int, trading: Floats, visit: Floats, targets: Floats) -> None:
    """The best balance to leave, in whole bundles. Only a swap can leave less than it finds."""
    fullest = rounded_down(machine.ceiling, machine.bundle)
    allowed = can_visit(machine, t) and fullest >= machine.least_load
    best, target = NEVER, fullest
    for i in range(len(visit) - 1, -1, -1):
        if allowed:
            level = min(max(rounded_up(float(i), machine.bundle), machine.least_load), fullest)
            if machine.adds and i > machine.ceiling:
                level, best = rounded_down(min(i, machine.capacity), machine.bundle), NEVER
            cost = machine.fees[t] + machine.stop_shares[t] + after_visit(trading, level)
            if cost <= best:
                best, target = cost, level
        visit[i], targets[i] = best, target
    for i in range(0 if machine.adds else len(visit)):
        visit[i], targets[i] = best, target


@kernel
def _price_placed(machine: Machine, t: int, morning: Floats, scratch: Floats) -> None:
    """Turn costs after the day's placed order into costs before it."""
    for i in range(len(morning)):
        scratch[i] = at(morning, delivered(machine, t, float(i), machine.placed[t]))
    for i in range(len(morning)):
        morning[i] = scratch[i]
