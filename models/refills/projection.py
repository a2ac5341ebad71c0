"""A plan followed forward: along the mean of demand for its visits, and over every outcome for its risks."""

import numpy as np

from cashcast.arrays import Floats, kernel
from cashcast.models.refills.balances import pay_out, refill
from cashcast.models.refills.decision import TIE, Decision, service_day
from cashcast.models.refills.grid import Machine, at, delivered, put, whole_bundles
from cashcast.models.refills.problem import CLOSED
from cashcast.models.refills.programme import Costs


@kernel
def follow_mean(machine: Machine, costs: Costs, today: Decision, path: Floats) -> None:
    """Fill the rows of `path` with the loads, gains, returns and balances of `Plans`, with cash in steps."""
    balance, lead = machine.balance, machine.lead
    due, gain = (today.visit_day if today.load > 0 else -1), today.gain
    for t in range(path.shape[1]):
        choosing = machine.service[t] != CLOSED and t > today.order_day
        if choosing and lead == 0:
            gain = at(costs.trading[t, 0], balance) - at(costs.visit[t], balance)
            due = t if gain > TIE * machine.visit_cost else -1
        load = np.nan
        if t == due:
            load, due = today.load if t == today.visit_day else _later_load(machine, costs.targets[t], balance), -1
        path[0, t], path[1, t], path[2, t] = load, gain if load > 0 else 0.0, 0.0
        brought = load if load > 0 else machine.placed[t]
        if brought >= 0:
            after = delivered(balance, brought, machine.adds, machine.capacity)
            path[2, t], balance = balance + brought - after, after
        if choosing and lead and due < 0:
            queue, gain = _next_order(costs.trading[t], balance, 1 if load > 0 else lead)
            due = service_day(machine, t, queue) if queue else -1
        balance = max(balance - machine.means[t], 0.0)
        path[3, t] = balance


@kernel
def _later_load(machine: Machine, targets: Floats, balance: float) -> float:
    target = targets[int(balance)]
    if not machine.adds:
        return float(target)
    load = max(whole_bundles(target - balance, machine.bundle), machine.bundle)
    return load if balance + load <= machine.capacity + TIE else np.nan


@kernel
def _next_order(trading: Floats, balance: float, soonest: int) -> tuple[int, float]:
    """The best queue, which is 0 or at least `soonest`, and what it saves against any later visit."""
    below = min(int(balance), trading.shape[1] - 2)
    share = balance - below
    best, least, gain = 0, trading[0, below] * (1 - share) + trading[0, below + 1] * share, 0.0
    for queue in range(len(trading) - 1, soonest - 1, -1):
        cost = trading[queue, below] * (1 - share) + trading[queue, below + 1] * share
        if cost < least - TIE * abs(least):
            best, least, gain = queue, cost, least - cost
    return best, gain


@kernel
def follow_risks(machine: Machine, costs: Costs, today: Decision, risks: Floats, visits: Floats) -> None:
    """Fill in each day's chances of being dry and of a visit, when every later morning makes its own best choice."""
    lead = machine.lead
    masses = np.zeros((lead + 1, len(machine.end)))  # by queue
    put(masses[0], machine.balance, 1.0)
    first_choice = today.visit_day if today.load > 0 else today.order_day + 1
    for t in range(len(risks)):
        for queue in range(lead + 1 if machine.placed[t] >= 0 else 0):
            refill(machine, masses[queue], machine.placed[t])
        ordered = t == today.visit_day and today.load > 0
        if ordered:
            refill(machine, masses[0], today.load)
        visits[t] = 0.0
        if machine.service[t] != CLOSED and t >= first_choice:
            masses, visits[t] = _choose(machine, costs, t, masses, ordered)
        risks[t] = 0.0
        for queue in range(lead + 1):
            risks[t] = min(risks[t] + pay_out(machine, t, masses[queue]), 1.0)


@kernel
def _choose(machine: Machine, costs: Costs, t: int, before: Floats, just_visited: bool) -> tuple[Floats, float]:
    """A service morning: visits that are due are made, queues shorten, and new orders go out.

    Gives the chances of each queue and balance after that, and the chance of a visit.
    """
    lead, trading, visit, targets = machine.lead, costs.trading[t], costs.visit[t], costs.targets[t]
    after, refilled = np.zeros(before.shape), np.zeros(before.shape[1])
    for i in range(before.shape[1]):
        if just_visited:
            refilled[i] += before[0, i]
        elif lead == 0 and visit[i] < trading[0, i]:
            put(refilled, targets[i], before[0, i])
        else:
            after[lead if trading[lead, i] < trading[0, i] else 0, i] += before[0, i]
        if lead and before[1, i] > 0:
            put(refilled, targets[i], before[1, i])
        for queue in range(2, lead + 1):
            after[queue - 1, i] += before[queue, i]
    visited = 0.0
    for i in range(before.shape[1]):
        if refilled[i] > 0:
            visited += refilled[i]
            after[_next_order(trading, float(i), 1)[0], i] += refilled[i]
    return after, visited
