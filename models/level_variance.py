"""The variance of a series' present level, relative to its square, that its past errors cannot show."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from cashcast.arrays import Bools, Floats

_ONE_VALUE = 0.15  # of a level seen once: an ATM's day varies by about 40%
_ONE_DEMAND = 1.0  # the same for a sparse series, whose waits are about exponential
_LATEST = 5  # periods: the most that can pass before the models have followed a change
_LASTING = 0.2  # of a few odd days' departure that stays for good: most are a rush or a fault, and few a shift
_HOLIDAY_SD = 0.3  # of a holiday's effect, as a share of it: it has been seen only once a year, on another weekday
_HOLIDAY_DAYS = 9  # over which that is spread, as the rush and the lull can come some days early or late
_SEASON_SD = 0.05  # of the move that an unknown season makes within a month
_SEASONS_KNOWN = 1.5  # years: by then every week has been seen, and half of them twice
_REVERSAL = 0.1  # chance that a shift which has just happened is undone; most are real
_REVERSAL_HALF_LIFE = 0.2  # years; roadworks and a neighbour's closure are over within months


def from_few_demands(values: Floats, intermittent: Bools, settled: int) -> Floats:
    """A continuous series' errors show this variance themselves once it has `settled` values."""
    demands = np.maximum((values > 0).sum(axis=1), 1)
    variance: Floats = np.where(intermittent, _ONE_DEMAND, _ONE_VALUE * np.exp(-demands / settled)) / demands
    return variance


def from_latest_values(values: Floats, next_value: Floats, noise: Floats) -> Floats:
    """The last few values, and the very last too, lie further from the forecast than noise explains: a shift, maybe.

    It is signed: the level can only move their way.
    """
    gaps = values[:, -_LATEST:] - next_value[:, None]
    count = np.maximum((~np.isnan(gaps)).sum(axis=1), 1)
    gap, last = np.nansum(gaps, axis=1) / count, np.nansum(gaps[:, -2:], axis=1)
    surprise = np.maximum(np.minimum(gap**2, gap * last) - noise / count, 0)
    relative: Floats = np.divide(surprise, next_value**2, out=np.zeros(len(gaps)), where=next_value > 0)
    signed: Floats = np.copysign(np.minimum(relative, 1), gap)
    return signed


def persistence(horizon: int) -> Floats:
    """The share of such a departure that is expected to remain in each period ahead."""
    share: Floats = _LASTING + (1 - _LASTING) * 0.5 ** (np.arange(horizon) / _LATEST)
    return share


def from_young_shift(years: Floats, ratios: Floats) -> Floats:
    """A shift by these ratios, this long ago, may turn out to be a temporary change. It is signed, for the way back."""
    way_back = 1 / np.nan_to_num(ratios, nan=1).clip(0.5, None) - 1
    risk: Floats = _REVERSAL * 0.5 ** (years / _REVERSAL_HALF_LIFE) * way_back * np.abs(way_back)
    return risk


def from_holidays(factors: Floats) -> Floats:
    """For (series, horizon) daily holiday factors."""
    effects = np.log(factors.clip(1 / np.e, np.e))
    variances: Floats = _HOLIDAY_SD**2 * np.maximum(uniform_filter1d(effects**2, _HOLIDAY_DAYS, axis=1), 0)
    return variances


def from_unseen_seasons(years: Floats) -> Floats:
    return _SEASON_SD**2 * np.maximum(1 - years / _SEASONS_KNOWN, 0)
