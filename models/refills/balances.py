"""The distribution of a balance, as a chance for each cell, carried forward through visits and trading."""

import numpy as np

from cashcast.arrays import Floats, kernel
from cashcast.models.refills.grid import Machine, delivered, put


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
def refill(machine: Machine, masses: Floats, load: float) -> float:
    """Deliver a load, in place, and give the cash that is expected to go back."""
    before, returned = masses.copy(), 0.0
    for i in range(len(masses)):
        masses[i] = 0.0
    for i in range(len(masses)):
        after = delivered(float(i), load, machine.adds, machine.capacity)
        put(masses, after, before[i])
        returned += before[i] * (i + load - after)
    return returned


@kernel
def pay_out(machine: Machine, t: int, masses: Floats) -> float:
    """Trade for day t, in place, and give the chance that it is dry."""
    cells, reach, chances = len(masses), machine.reach[t], machine.chances[t]
    risk = expectation(masses, machine.dry[t])
    padded = np.zeros(cells + reach)  # starts `reach` steps below zero
    for demand in range(reach):
        chance, start = chances[demand], max(reach - demand, 0)
        for i in range(cells):
            padded[start + i] += chance * masses[i]
    for i in range(cells):
        masses[i] = padded[max(reach, 0) + i]
    for i in range(reach):
        masses[0] += padded[i]
    return risk


@kernel
def run_down(machine: Machine, masses: Floats, start: int, stop: int) -> float:
    """Trade from day `start` up to `stop` with no visit, in place, and give the chance of any dry day.

    A machine that was dry is empty, so it is dry again unless nobody comes.
    """
    risk = 0.0
    for t in range(start, stop):
        risk = pay_out(machine, t, masses) + risk * (1 - machine.dry[t, 0])
    return min(risk, 1.0)
