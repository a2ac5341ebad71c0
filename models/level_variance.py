"""Risks that a series' past errors cannot show. Unless stated, each is a variance relative to the level's square."""

import numpy as np

from cashcast.arrays import Bools, Floats, Ints

_ONE_VALUE = 0.15  # of a level seen once: an ATM's day varies by about 40%
_ONE_DEMAND = 1.0  # the same for a sparse series, whose waits are about exponential
_LATEST = 5  # periods: the most that can pass before the models have followed a change
_LASTING = 0.2  # of a few odd days' departure that stays for good: most are a rush or a fault, and few a shift
_EARLY_DAYS = 7  # a week, since pay that moves off a long holiday goes to the Friday before
_UNKNOWNS = 14  # of the level and the calendar that all the days of a cycle share; 8 to 20 serve real fleets alike
_FEWEST_DAYS = 56  # a shorter history leans on the fleet's calendar, and so learns no more than this one does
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


def drawn_early(held_back: Floats) -> Floats:
    """(series, horizon): the standard deviation of each day, in cash, from what holidays hold back in the next week.

    People draw that cash early, and pay is brought forward. The calendar knows how much only for an average feast.
    """
    later = np.pad(held_back, ((0, 0), (0, _EARLY_DAYS))).cumsum(axis=1)
    deviations: Floats = (later[:, _EARLY_DAYS:] - later[:, :-_EARLY_DAYS]) / _EARLY_DAYS
    return deviations


def from_learning(noise: Floats, known: Ints) -> Floats:
    """(series, horizon): the variance of each total, in cash, from a calendar that was fitted to so many `known` days.

    Past errors hide it, since they were part of that fit. It is (Σ √noise)² · unknowns / known.
    """
    variances: Floats = np.sqrt(noise).cumsum(axis=1) ** 2 * _UNKNOWNS / np.maximum(known, _FEWEST_DAYS)[:, None]
    return variances
