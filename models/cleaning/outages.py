"""Zeros that are not demand: before a site opened, while it was out of order, and after it stopped."""

import math
from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats, Ints, kernel

# With a mean demand of fewer units than this, a lone zero can be chance. Poisson counts would allow a lower figure, but
# real counts vary more.
_SMALL_COUNT = 15.0
# A lone zero can also be chance where over one demand in twenty is under a fifth of the mean, as such a series often
# comes near zero. Both shares are a judgement.
_LOW, _OFTEN_LOW = 0.2, 0.05
_FINEST_UNIT = 1e-4  # of the mean. It only ends the search early: so fine a unit cannot give small counts
_TOLERANCE = 1e-7  # of the mean: a smaller remainder is rounding, which Euclid's algorithm magnifies at each step
# Runs of zeros for each demand. Where they come oftener than one in ten, zeros are part of the demand, and masking them
# would raise the forecast.
_BUSY = 0.1
_CONTEXT = 91  # periods either side of a run that show how busy the series is: a quarter, so about the same season
_LEAST_DEMANDS = 2  # to date an opening; a series cut at its only demand would seem to have one in every period
# Tables often pad a new item's past with zeros, so those before its first demand need only be unlikely, at one chance
# in five, to be left out.
_LATE_START = 0.2
_CHANCE = 1e-4  # a run of zeros less likely than this is an outage: chance would give one in 27 years of days


@dataclass(frozen=True)
class Outages:
    """`masked` is (series, periods). `since` is where a masked run that reaches the end began, or -1."""

    masked: Bools
    since: Ints


@kernel
def count_units(values: Floats) -> Floats:
    """The largest amount of which all a series' values are multiples, where they are small counts of it; else 0."""
    units = np.zeros(len(values))
    for i in range(len(values)):
        total = count = unit = 0.0
        for t in range(values.shape[1]):
            if abs(values[i, t]) > 0:
                total, count = total + abs(values[i, t]), count + 1
        for t in range(values.shape[1]):
            rest = abs(values[i, t])
            while rest > _TOLERANCE * total / count:
                unit, rest = rest, abs(unit - rest * round(unit / rest))
            if 0 < unit < _FINEST_UNIT * total / count:
                break
        if count > 0 and total / count < _SMALL_COUNT * unit * (1 - _TOLERANCE):
            units[i] = unit
    return units


@kernel
def openings(values: Floats) -> Ints:
    """Each series' first known value, or its first demand if the zeros before that are too many for chance.

    With k demands and z zeros since, a run of L zeros has the probability B(k, z + 1 + L) / B(k, z + 1).
    """
    length = values.shape[1]
    starts = np.empty(len(values), np.int64)
    for i in range(len(values)):
        first = demand = length
        leading = zeros = demands = 0
        for t in range(length):
            if not np.isnan(values[i, t]):
                first = min(first, t)
                if values[i, t] != 0:
                    demand, demands = min(demand, t), demands + 1
                elif demands:
                    zeros += 1
                else:
                    leading += 1
        chance = math.lgamma(zeros + 1.0 + leading) - math.lgamma(zeros + 1.0 + leading + demands)
        chance -= math.lgamma(zeros + 1.0) - math.lgamma(zeros + 1.0 + demands)
        starts[i] = demand if demands >= _LEAST_DEMANDS and chance < math.log(_LATE_START) else first
    return starts


def find_outages(values: Floats) -> Outages:
    """Runs of zeros at a busy series. Where small values are common, only runs too long for chance."""
    masked, since = np.zeros(values.shape, bool), np.full(len(values), -1)
    sizes = np.abs(np.nan_to_num(values))
    demands = (sizes > 0).sum(axis=1)
    low = ((sizes > 0) & (sizes * demands[:, None] < _LOW * sizes.sum(axis=1, keepdims=True))).sum(axis=1)
    _mask_runs(values, (count_units(values) > 0) | (low > _OFTEN_LOW * demands), masked, since)
    return Outages(masked, since)


def shut_for_occasions(values: Floats, idle: Bools, special: Bools) -> Bools:
    """The runs of `idle` periods that lie wholly on holidays and events. One that spills over is an outage."""
    runs = (np.abs(values) > 0).cumsum().reshape(values.shape) + np.arange(len(values))[:, None]
    shut = idle & special
    shut[shut] = ~np.isin(runs[shut], runs[idle & ~special])
    return shut


@kernel
def _mask_runs(values: Floats, near_zero: Bools, masked: Bools, since: Ints) -> None:
    length = values.shape[1]
    demands, runs = np.zeros(length + 1), np.zeros(length + 1)  # before each period
    for i in range(len(values)):
        idle = False
        for t in range(length):
            demands[t + 1] = demands[t] + (abs(values[i, t]) > 0)
            runs[t + 1] = runs[t] + (values[i, t] == 0 and not idle)
            idle = idle if np.isnan(values[i, t]) else values[i, t] == 0
        start = zeros = 0
        for t in range(length + 1):
            if t < length and not abs(values[i, t]) > 0:
                start = t if zeros == 0 else start
                zeros += values[i, t] == 0
                continue
            low, high = max(start - _CONTEXT, 0), min(t + _CONTEXT, length)
            # The run that is being judged counts as a half, so that the rate is above zero when it is the only one.
            rate = (runs[high] - runs[low] - 0.5) / (demands[high] - demands[low] + 1)
            if zeros and rate < _BUSY and (not near_zero[i] or zeros * math.log(rate) < math.log(_CHANCE)):
                for s in range(start, t):
                    masked[i, s] = values[i, s] == 0
                since[i] = start if t == length else -1
            zeros = 0
