"""How a series is made positive: its sign, the value that means no demand, and the lift of a net flow."""

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.models.cleaning.outliers import reversals
from cashcast.models.intermittent import classify

_LONGEST_DEPARTURE = 4  # periods away from a base, on average; a series that stays away longer has changed its level
_LIFT = 3.0  # standard deviations above zero at which a signed series is modelled: an ordinary ATM's proportions


def signs_of(values: Floats) -> Floats:
    """-1 for a series that takes cash in and hardly ever pays out, and 1 for any other."""
    return np.where((values < 0).any(axis=1) & ~((values > 0) & ~reversals(-values)).any(axis=1), -1.0, 1.0)


def base_values(values: Floats) -> Floats:
    """A value that dominates is a base if the series keeps coming back to it, and never to zero. Else it is a level."""
    common = classify(values)[0]
    known = ~np.isnan(values)
    away = known & (values != common[:, None])
    returns = (away[:, :-1] & ~away[:, 1:] & known[:, 1:]).sum(axis=1)
    returning = away.sum(axis=1) <= _LONGEST_DEPARTURE * (returns + 0.5)
    return np.where(returning & ~(values == 0).any(axis=1), common, 0.0)


def lifts(values: Floats, signed: Bools) -> Floats:
    """What to add to each `signed` series for it to stay above zero."""
    lift, own = np.zeros(len(values)), values[signed]
    mean, spread = np.nanmean(own, axis=1), np.nanstd(own, axis=1)
    spread = np.maximum(spread, np.abs(mean) / 100)
    lift[signed] = np.maximum(_LIFT * spread - mean, spread / 2 - np.nanmin(own, axis=1))
    return lift
