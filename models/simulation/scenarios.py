"""What befalls a machine. Each scenario rewrites one ATM's daily pounds in place; NaN is a day with no row.

The sizes and dates are invented, and large enough to be plain on a chart.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from cashcast.arrays import Floats, Ints
from cashcast.frequency import weekdays
from cashcast.models.simulation.england import SUNDAY

Scenario = Callable[[Floats, Ints, Generator], None]


def rise(pounds: Floats, days: Ints, random: Generator) -> None:
    """A neighbouring machine closes."""
    pounds[int(len(days) * random.uniform(0.4, 0.85)) :] *= random.uniform(1.5, 2.0)


def fall(pounds: Floats, days: Ints, random: Generator) -> None:
    """A rival opens next door."""
    pounds[int(len(days) * random.uniform(0.4, 0.85)) :] *= random.uniform(0.4, 0.65)


def recent_rise(pounds: Floats, days: Ints, random: Generator) -> None:
    pounds[-random.integers(21, 42) :] *= random.uniform(1.6, 2.0)


def past_outage(pounds: Floats, days: Ints, random: Generator) -> None:
    start = int(len(days) * random.uniform(0.2, 0.9))
    pounds[start : start + random.integers(6, 13)] = 0


def current_outage(pounds: Floats, days: Ints, random: Generator) -> None:
    pounds[-random.integers(3, 8) :] = 0


def outlier(pounds: Floats, days: Ints, random: Generator) -> None:
    """A day is keyed in pence."""
    pounds[random.integers(len(days))] *= 100


def gap(pounds: Floats, days: Ints, random: Generator) -> None:
    """The machine works, but its reports are lost."""
    start = 1 + int(len(days) * random.uniform(0.2, 0.8))
    pounds[start : start + random.integers(5, 20)] = np.nan


def closed_on_sundays(pounds: Floats, days: Ints, random: Generator) -> None:
    pounds[weekdays(days) == SUNDAY] = 0


def new(pounds: Floats, days: Ints, random: Generator) -> None:
    pounds[: -random.integers(60, 200)] = np.nan


def brand_new(pounds: Floats, days: Ints, random: Generator) -> None:
    pounds[: -random.integers(3, 12)] = np.nan


def removed(pounds: Floats, days: Ints, random: Generator) -> None:
    pounds[1 + int(len(days) * random.uniform(0.3, 0.6)) :] = np.nan


def quiet(pounds: Floats, days: Ints, random: Generator) -> None:
    """A withdrawal or two a week, of a few notes each."""
    withdrawals = random.poisson(random.uniform(0.1, 0.35) * pounds / pounds.mean())
    pounds[:] = 10 * (2 * withdrawals + random.poisson(4 * withdrawals))


def cyclic(pounds: Floats, days: Ints, random: Generator) -> None:
    """Demand builds up twice, unevenly, and collapses, in a cycle that a circle map keeps out of step with the week.

    It is built to suit the pattern model: no short autoregression can follow it.
    """
    turn, phase = random.uniform(0.056, 0.064), random.random()
    for day in range(len(days)):
        phase = (phase + turn + 0.02 * math.sin(math.tau * phase)) % 1
        pounds[day] *= 0.5 + phase**2 * 2 % 1


# The scenario of ATM n is that of n modulo CYCLE. Most have none.
CYCLE = 60
SCENARIOS: dict[int, Scenario] = {
    2: rise,
    4: quiet,
    6: cyclic,
    8: closed_on_sundays,
    10: fall,
    12: past_outage,
    14: new,
    16: outlier,
    18: recent_rise,
    20: gap,
    23: quiet,
    26: current_outage,
    29: removed,
    32: brand_new,
    35: cyclic,
    39: closed_on_sundays,
    43: fall,
    47: quiet,
    51: rise,
    55: cyclic,
    58: quiet,
}
