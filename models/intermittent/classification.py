"""The base value, the demands that depart from it, and the median-interval test."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Bools, Floats, Ints, kernel
from cashcast.errors import InputError
from cashcast.models.inputs import many_series, one_series

_ROUNDING = 1e-12  # values this close, relative to their size, are one value
_FEWEST_REPEATS = 3  # a value seen once or twice is no base, however short the series


def base_value(values: ArrayLike) -> float:
    """The value that more than half of the known periods have, or else 0."""
    return _majority(one_series(values))


def classify(
    values: ArrayLike, starts: Ints | None = None, threshold: float = 2.0, base: float | None = None
) -> tuple[Floats, Floats, Bools]:
    """For each of (series, periods) `values`, its base, its median interval, and whether that reaches `threshold`.

    Series i is judged from `starts[i]` on. Unknown periods are skipped, and the median is NaN if all of them are.
    The median takes in the two partial intervals. `base` replaces each series' own.
    """
    panel = many_series(values)
    firsts = np.zeros(len(panel), dtype=np.int64) if starts is None else np.array(starts, dtype=np.int64)
    if firsts.shape != (len(panel),) or (firsts < 0).any():
        raise InputError(f"Give one start, 0 or more, for each of the {len(panel)} series.")
    bases, medians = _bases_and_medians(panel, firsts, math.nan if base is None else float(base))
    return bases, medians, medians >= threshold


@kernel
def demands(values: Floats, base: float) -> tuple[Floats, Floats]:
    """The N + 1 intervals, in known periods, and the N sizes of the departures from `base`."""
    largest = 0.0
    for value in values:
        largest = abs(value) if abs(value) > largest else largest
    intervals, sizes = np.empty(len(values) + 1), np.empty(len(values) + 1)
    count = waited = 0
    for value in values:  # This loop has no branch, since a processor cannot predict demands that come at random.
        waited += not math.isnan(value)
        intervals[count], sizes[count] = waited, value - base
        is_demand = abs(value - base) > _ROUNDING * largest
        count += is_demand
        waited *= 1 - is_demand
    intervals[count] = waited + 1
    return intervals[: count + 1], sizes[:count]


@kernel
def _bases_and_medians(values: Floats, starts: Ints, base: float) -> tuple[Floats, Floats]:
    bases, medians = np.empty(len(values)), np.empty(len(values))
    for row in range(len(values)):
        series = values[row][starts[row] :]
        bases[row] = _majority(series) if math.isnan(base) else base
        intervals, sizes = demands(series, bases[row])
        any_known = len(sizes) > 0 or intervals[0] > 1
        medians[row] = _median(intervals, len(series) + 1) if any_known else math.nan
    return bases, medians


@kernel
def _majority(values: Floats) -> float:
    """Boyer and Moore's vote finds the only value that can have a majority, and a second pass counts it."""
    leader, lead = 0.0, 0
    for value in values:
        if not math.isnan(value):
            leader = leader if lead else value
            lead += 1 if abs(value - leader) <= _ROUNDING * abs(leader) else -1
    known = repeats = 0
    for value in values:
        known += not math.isnan(value)
        repeats += abs(value - leader) <= _ROUNDING * abs(leader)
    return leader if 2 * repeats > known and repeats >= _FEWEST_REPEATS else 0.0


@kernel
def _median(intervals: Floats, longest: int) -> float:
    """The median is found by counting, since the intervals are whole numbers up to `longest`."""
    counts = np.zeros(longest + 1, dtype=np.int64)
    for interval in intervals:
        counts[int(interval)] += 1
    seen = lower = upper = 0
    while 2 * seen <= len(intervals):
        upper += 1
        lower = upper if 2 * seen < len(intervals) else lower
        seen += counts[upper]
    return (lower + upper) / 2
