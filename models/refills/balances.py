"""A balance on the grid, and its distribution as a chance for each cell, carried through visits and trading."""

import numpy as np

from cashcast.arrays import Floats, kernel
from cashcast.models.refills.flows import ROUNDING
from cashcast.models.refills.grid import Machine
from cashcast.models.refills.problem import CLOSED


@kernel
def at(values: Floats, balance: float) -> float:
    """The value at a balance that may lie between two cells."""
    below = min(int(balance), len(values) - 2)
    return float(values[below] + (values[below + 1] - values[below]) * (balance - below))


@kernel
def put(masses: Floats, balance: float, mass: float) -> None:
    """Add the chance of a balance that may lie between two cells."""
    below = min(int(balance), len(masses) - 2)
    share = min(balance - below, 1.0)
    masses[below] += mass * (1 - share)
    masses[below + 1] += mass * share


@kernel
def rounded_down(amount: float, bundle: float) -> float:
    """The largest load that is no more than `amount`."""
    return float(np.floor(amount / bundle + ROUNDING) * bundle)


@kernel
def rounded_up(amount: float, bundle: float) -> float:
    """The smallest load that is no less than `amount`."""
    return 0.0 - rounded_down(-amount, bundle)


@kernel
def delivered(machine: Machine, t: int, balance: float, load: float) -> float:
    """The balance after a visit on day t. What does not fit goes back, and so does everything once it has closed."""
    if t >= machine.closes:
        return 0.0
    return min(balance + load if machine.adds else load, machine.capacity)


@kernel
def service_day(machine: Machine, after: int, count: int) -> int:
    """The `count`-th service day after a day, or else the end."""
    day = after
    while count and day < len(machine.service):
        day += 1
        count -= day < len(machine.service) and machine.service[day] != CLOSED
    return day


@kernel
def certain(machine: Machine, balance: float) -> Floats:
    masses = np.zeros(len(machine.end))
    put(masses, balance, 1.0)
    return masses


@kernel
def expectation(masses: Floats, values: Floats) -> float:
    total = 0.0
    for i in range(len(masses)):
        total += masses[i] * values[i]
    return total


@kernel
def mean_balance(masses: Floats) -> float:
    total = 0.0
    for i in range(len(masses)):
        total += masses[i] * i
    return total


@kernel
def refill(machine: Machine, t: int, masses: Floats, load: float) -> float:
    """Deliver a load, in place, and give the cash that is expected to go back."""
    before, returned = masses.copy(), 0.0
    for i in range(len(masses)):
        masses[i] = 0.0
    for i in range(len(masses)):
        after = delivered(machine, t, float(i), load)
        put(masses, after, before[i])
        returned += before[i] * (i + load - after)
    return returned


@kernel
def trade(machine: Machine, t: int, masses: Floats) -> tuple[float, float]:
    """Trade for day t, in place, and give the chances that it is dry and that it is full."""
    outflows, cells = machine.outflows, len(masses)
    reach, chances = outflows.reach[t], outflows.chances[t]
    dry, full = expectation(masses, outflows.dry[t]), expectation(masses, outflows.full[t])
    fall = max(reach - 1 - outflows.rise[t], 0)
    unbounded = np.zeros(cells + reach)  # it starts `fall` steps below zero
    for k in range(reach):
        chance, start = chances[k], max(reach - 1 - k, 0)  # an index that cannot be negative is vectorised
        for i in range(cells):
            unbounded[start + i] += chance * masses[i]
    for i in range(cells):
        masses[i] = unbounded[fall + i]
    for i in range(fall):
        masses[0] += unbounded[i]
    for i in range(fall + cells, len(unbounded)):
        masses[-1] += unbounded[i]
    return dry, full


@kernel
def first_failure(machine: Machine, masses: Floats, start: int, stop: int) -> tuple[float, float]:
    """With no visit from day `start` up to `stop`, the chances that a dry day, or a full one, is the first bad day."""
    unharmed, ever_dry, ever_full = masses.copy(), 0.0, 0.0
    for t in range(start, stop):
        dry, full = trade(machine, t, unharmed)
        ever_dry, ever_full = ever_dry + dry, ever_full + full
        unharmed[0] = max(unharmed[0] - dry, 0.0)
        for i in (-1, -2):  # the capacity lies between the last two cells
            taken = min(unharmed[i], full)
            unharmed[i], full = unharmed[i] - taken, full - taken
    return min(ever_dry, 1.0), min(ever_full, 1.0)
