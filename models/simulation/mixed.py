"""The realistic fleet, in which a few machines also take deposits."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from cashcast.frequency import weekdays
from cashcast.history import DEPOSITS, Observations
from cashcast.models.simulation.fleet import Fleet
from cashcast.models.simulation.realistic import realistic_fleet
from cashcast.models.simulation.scenarios import CYCLE

# The recyclers, by their number modulo CYCLE, each with its deposits as a share of its payouts. One empties slowly,
# one stays about level, and one fills up. These figures and those below are invented.
_RECYCLERS = {5: 0.6, 21: 0.95, 37: 1.6}
_WEEKDAYS = np.array([1.7, 1.1, 0.9, 0.8, 0.9, 0.8, 0.8])  # Shops bank the weekend's takings on Monday.
_NOISE = 0.15  # This is the standard deviation of a day's log deposits, beyond what they share with the payouts.


def mixed_fleet(atms: int, days: int, seed: int, end: date) -> Fleet:
    """It has the payouts of `realistic_fleet`. Three machines in any sixty are recyclers."""
    fleet = realistic_fleet(atms, days, seed, end)
    return replace(fleet, batches=partial(_with_deposits, fleet, seed))


def _with_deposits(fleet: Fleet, seed: int) -> Iterator[Observations]:
    number = 0
    for batch in fleet.batches():
        deposits = np.full(len(batch.values), np.nan)
        for series in range(len(batch.ids)):
            number += 1
            if share := _RECYCLERS.get(number % CYCLE):
                own = batch.series == series
                noise = np.random.default_rng([seed, number]).lognormal(0, _NOISE, own.sum())
                deposits[own] = np.round(share * batch.values[own] * _WEEKDAYS[weekdays(batch.days[own])] * noise, -1)
        yield replace(batch, covariates={DEPOSITS: deposits})
