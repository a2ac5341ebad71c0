"""A machine's plan followed forward over every outcome, when each later morning makes its own best choice."""

import numpy as np

from cashcast.arrays import Floats, kernel
from cashcast.models.refills.balances import put, refill, trade
from cashcast.models.refills.grid import Machine
from cashcast.models.refills.problem import CLOSED
from cashcast.models.refills.programme import TIE, Costs

# The rows of what `follow_risks` gives. Each has a value for each day, and `Solution` says what they mean.
DRY, FULL, VISIT, LOAD = range(4)


@kernel
def follow_risks(machine: Machine, costs: Costs, opening: Floats, first_choice: int, load: float, days: int) -> Floats:
    """From the distribution of the `opening` balance. Nothing is chosen before the day `first_choice`.

    A `load` that is not NaN is delivered on that day.
    """
    risks = np.zeros((4, days))
    masses = np.zeros((costs.trading.shape[1], len(opening)))  # by queue
    for i in range(len(opening)):
        masses[0, i] = opening[i]
    for t in range(days):
        for queue in range(len(masses) if machine.placed[t] >= 0 else 0):
            refill(machine, t, masses[queue], machine.placed[t])
        if t == first_choice and load >= 0:
            refilled, masses = masses[0], np.zeros(masses.shape)
            refill(machine, t, refilled, load)
            _order_after_visit(costs.trading[t], refilled, masses)
            risks[VISIT, t], risks[LOAD, t] = 1.0, load
        elif t >= first_choice:
            masses, risks[VISIT, t], risks[LOAD, t] = _morning(machine, costs, t, masses)
        for queue in range(len(masses)):
            dry, full = trade(machine, t, masses[queue])
            risks[DRY, t], risks[FULL, t] = risks[DRY, t] + dry, risks[FULL, t] + full
    return risks


@kernel
def next_order(trading: Floats, balance: float, soonest: int, latest: int) -> tuple[int, float]:
    """The best queue from `soonest` to `latest`, and what it saves against any later visit, which may be negative."""
    below = min(int(balance), trading.shape[1] - 2)
    share = balance - below
    least = trading[0, below] * (1 - share) + trading[0, below + 1] * share
    best, gain = latest, 0.0
    for queue in range(latest, soonest - 1, -1):
        cost = trading[queue, below] * (1 - share) + trading[queue, below + 1] * share
        if cost < least - TIE * abs(least):
            best, least, gain = queue, cost, least - cost
        elif queue == latest:
            gain = min(least - cost, 0.0)
    return best, gain


@kernel
def _morning(machine: Machine, costs: Costs, t: int, before: Floats) -> tuple[Floats, float, float]:
    """Visits that are due are made, queues shorten, and new orders go out.

    Gives the chances of each queue and balance after that, the chance of a visit, and its mean load.
    """
    trading, visit, targets = costs.trading[t], costs.visit[t], costs.targets[t]
    ordering, served = machine.queues[t], machine.service[t] != CLOSED
    after, refilled = np.zeros(before.shape), np.zeros(before.shape[1])
    visited = loaded = 0.0
    for i in range(before.shape[1]):
        due = 0.0
        if ordering == 0 and visit[i] < trading[0, i]:
            due = before[0, i]
        elif ordering > 0 and trading[ordering, i] < trading[0, i]:
            after[ordering, i] += before[0, i]
        else:
            after[0, i] += before[0, i]
        for queue in range(1, len(before)):
            if served and queue == 1:
                due += before[1, i]
            else:
                after[queue - served, i] += before[queue, i]
        if due > 0:
            put(refilled, targets[i], due)
            visited, loaded = visited + due, loaded + due * max(targets[i] - machine.adds * i, 0.0)
    _order_after_visit(trading, refilled, after)
    return after, visited, loaded / visited if visited > 0 else 0.0


@kernel
def _order_after_visit(trading: Floats, refilled: Floats, masses: Floats) -> None:
    """Add the balances that a visit left to the queues that they choose."""
    for i in range(len(refilled)):
        if refilled[i] > 0:
            queue, gain = next_order(trading, float(i), 1, len(trading) - 1)
            masses[queue if gain > 0 else 0, i] += refilled[i]
