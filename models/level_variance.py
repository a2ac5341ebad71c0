"""The variance of a series' present level, relative to its square, that its past errors cannot show."""

import numpy as np

from cashcast.arrays import Bools, Floats

_ONE_VALUE = 0.15  # of a level seen once: an ATM's day varies by about 40%
_ONE_DEMAND = 1.0  # the same for a sparse series, whose waits are about exponential
_LATEST = 5  # periods: the most that can pass before the models have followed a change
_REVERSAL = 0.1  # chance that a shift which has just happened is undone; most are real
_REVERSAL_HALF_LIFE = 0.2  # years; roadworks and a neighbour's closure are over within months


def from_few_demands(values: Floats, intermittent: Bools, settled: int) -> Floats:
    """A continuous series' errors show this variance themselves once it has `settled` values."""
    demands = np.maximum((values > 0).sum(axis=1), 1)
    variance: Floats = np.where(intermittent, _ONE_DEMAND, _ONE_VALUE * np.exp(-demands / settled)) / demands
    return variance


def from_latest_values(values: Floats, next_value: Floats, noise: Floats) -> Floats:
    """The last few values, and the very last too, lie further from the forecast than noise explains: a shift, maybe."""
    gaps = values[:, -_LATEST:] - next_value[:, None]
    count = np.maximum((~np.isnan(gaps)).sum(axis=1), 1)
    gap, last = np.nansum(gaps, axis=1) / count, np.nansum(gaps[:, -2:], axis=1)
    surprise = np.maximum(np.minimum(gap**2, gap * last) - noise / count, 0)
    relative: Floats = np.divide(surprise, next_value**2, out=np.zeros(len(gaps)), where=next_value > 0)
    return np.minimum(relative, 1)


def from_young_shift(years: Floats, ratios: Floats) -> Floats:
    """A shift by these ratios, this long ago, may turn out to be a temporary change."""
    way_back = 1 / np.nan_to_num(ratios, nan=1).clip(0.5, None) - 1
    risk: Floats = _REVERSAL * 0.5 ** (years / _REVERSAL_HALF_LIFE) * way_back**2
    return risk
