"""What a visit to one machine would save, with each load, if it were ordered today."""

from typing import NamedTuple

import numpy as np

from cashcast.arrays import Floats, kernel
from cashcast.models.refills.balances import (
    certain,
    delivered,
    expectation,
    mean_balance,
    refill,
    rounded_down,
    rounded_up,
    service_day,
    trade,
)
from cashcast.models.refills.grid import Machine
from cashcast.models.refills.programme import NEVER, Costs, after_visit, can_visit

_OVERFLOW = 0.01  # the chance that a load may have of not fitting, when the days before it are quiet


class Offer(NamedTuple):
    """The first order that can go out for a machine.

    found    (cells,): the distribution of the balance that the van would find
    fullest  the most that it is at all likely to find
    loads    (cells,): the loads that it could bring, rising
    gains    (cells,): what each saves against waiting, before the stop is paid; -NEVER if it is not allowed
    """

    order_day: int
    visit_day: int
    found: Floats
    fullest: float
    loads: Floats
    gains: Floats


@kernel
def make_offer(machine: Machine, costs: Costs) -> Offer:
    """Compare each load with waiting, from the morning on which the order goes out."""
    order_day = 0
    while machine.queues[order_day] < 0:
        order_day += 1
    visit_day = service_day(machine, order_day, machine.queues[order_day])
    found = certain(machine, machine.balance)
    waiting = meanwhile = 0.0
    for t in range(visit_day + 1):
        if machine.placed[t] >= 0:
            refill(machine, t, found, machine.placed[t])
        if t == order_day:
            waiting = expectation(found, costs.trading[t, 0])
        if t < visit_day:
            dry, full = trade(machine, t, found)
            cost = machine.dry_day_cost * dry + machine.full_day_cost * full + machine.interest * mean_balance(found)
            meanwhile += cost if t >= order_day else 0.0

    fullest = _fullest(found)
    most = rounded_down(machine.ceiling - machine.adds * fullest, machine.bundle)
    loads, gains = np.empty(len(found)), np.empty(len(found))
    for i in range(len(found)):
        loads[i], gains[i] = min(rounded_up(float(i), machine.bundle), most), -NEVER
        if loads[i] >= machine.least_load and can_visit(machine, visit_day):
            afterwards = _cost_after(machine, visit_day, costs.trading[visit_day], found, loads[i])
            gains[i] = waiting - meanwhile - machine.fees[visit_day] - afterwards
    return Offer(order_day, visit_day, found, fullest, loads, gains)


@kernel
def _fullest(found: Floats) -> float:
    cell, chance = len(found) - 1, found[-1]
    while chance <= _OVERFLOW:
        cell -= 1
        chance += found[cell]
    return float(cell)


@kernel
def _cost_after(machine: Machine, t: int, trading: Floats, found: Floats, load: float) -> float:
    if not machine.adds:
        return after_visit(trading, load)
    cost = 0.0
    for i in range(len(found)):
        if found[i] > 0:
            cost += found[i] * after_visit(trading, delivered(machine, t, float(i), load))
    return cost
