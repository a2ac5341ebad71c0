"""Today's decision: whether to order a visit, and with what load."""

from typing import NamedTuple

import numpy as np

from cashcast.arrays import Floats, kernel
from cashcast.models.refills.balances import certain, expectation, mean_balance, pay_out, refill
from cashcast.models.refills.grid import Machine, delivered, whole_bundles
from cashcast.models.refills.problem import CLOSED, OPEN
from cashcast.models.refills.programme import NEVER, Costs, after_visit

_OVERFLOW = 0.01  # the chance that an added load may have of not fitting, when the days before it are quiet
TIE = 1e-9  # a saving under this share of the costs is rounding


class Decision(NamedTuple):
    """`load` is NaN for no order. `gain` is what the order saves, and `found` the balance's distribution before it."""

    order_day: int
    visit_day: int
    load: float
    gain: float
    found: Floats


@kernel
def service_day(machine: Machine, after: int, count: int) -> int:
    """The `count`-th service day after a day, or else the end."""
    day = after
    while count and day < len(machine.service):
        day += 1
        count -= day < len(machine.service) and machine.service[day] != CLOSED
    return day


@kernel
def decide(machine: Machine, costs: Costs) -> Decision:
    """Compare the best order with waiting, from the morning on which orders go out."""
    order_day = service_day(machine, -1, 1)
    visit_day = service_day(machine, order_day, machine.lead)
    found = certain(machine, machine.balance)
    waiting = meanwhile = 0.0
    for t in range(visit_day + 1):
        if machine.placed[t] >= 0:
            refill(machine, found, machine.placed[t])
        if t == order_day:
            waiting = expectation(found, costs.trading[t, 0])
        if t < visit_day:
            cost = machine.dry_day_cost * pay_out(machine, t, found) + machine.interest * mean_balance(found)
            meanwhile += cost if t >= order_day else 0.0

    load, cost = np.nan, NEVER
    if machine.service[visit_day] == OPEN and not machine.placed[visit_day] >= 0:
        load, cost = _best_load(machine, costs.trading[visit_day], found)
    gain = waiting - (meanwhile + machine.visit_cost + machine.prices[visit_day] + cost)
    if gain <= TIE * (machine.visit_cost + machine.dry_day_cost):
        load, gain = np.nan, 0.0
    return Decision(order_day, visit_day, load, gain, found)


@kernel
def _best_load(machine: Machine, trading: Floats, found: Floats) -> tuple[float, float]:
    """The load that costs least from then on, and that cost."""
    room = machine.capacity
    if machine.adds:
        fullest, chance = len(found) - 1, found[-1]
        while chance <= _OVERFLOW:
            fullest -= 1
            chance += found[fullest]
        room -= fullest
    best_load, best = np.nan, NEVER
    for i in range(len(found)):
        load = min(-whole_bundles(-float(i), machine.bundle), whole_bundles(room, machine.bundle))
        if load <= 0:
            continue
        cost = 0.0 if machine.adds else after_visit(trading, load)
        for j in range(len(found) if machine.adds else 0):
            if found[j] > 0:
                cost += found[j] * after_visit(trading, delivered(float(j), load, machine.adds, machine.capacity))
        if cost < best:
            best_load, best = load, cost
    return best_load, best
