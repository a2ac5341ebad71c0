"""Level shifts by likelihood ratio, against a level that may already trend and drift.

The known values are compressed, so that noise no longer grows with the level, and cut in two for as long as a step
explains them better than drift does. Short excursions are set aside and the rest is cut again. The latest cut that is
large and lasts is the shift.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Bools, Floats, Ints, kernel
from cashcast.errors import InputError
from cashcast.models.inputs import many_series, one_series
from cashcast.models.shifts.noise import compressed, phase_variances
from cashcast.models.shifts.shift import Shift, only_shift
from cashcast.models.shifts.steps import segment_edges

__all__ = ["latest_shift", "latest_shifts"]

_LEAST_CHANGE = 0.1  # of the larger level; a smaller step is not worth the history that a trim costs
_LEAST_SCORE = 3.0  # standard errors between the levels, each with its own noise, as sparse counts need
_LONGEST_EXCURSION = 3  # in shortest segments: a level that is back within six weeks never shifted
_LEVEL_SPAN = 8  # in shortest segments: how far from a cut its two levels are measured
_ROUNDS = 4  # of setting excursions aside; few series need a third


def latest_shift(values: ArrayLike, min_segment: int = 14, season: int = 7) -> Shift | None:
    """The latest shift of one series. See `latest_shifts`."""
    return only_shift(*latest_shifts(one_series(values)[None], min_segment, season))


def latest_shifts(values: ArrayLike, min_segment: int = 14, season: int = 7) -> tuple[Ints, Floats]:
    """For (series, periods) values, each latest shift's position (-1 for none) and ratio of levels.

    The values should be free of calendar effects, with outages and outliers set to NaN. A level must last for
    `min_segment` known values on both sides. Each period of a `season` has its own noise; give 1 if they all share it.
    """
    panel = many_series(values)
    if min_segment < 2 or season < 1:
        raise InputError("The likelihood test needs a shortest segment of 2 or more and a season of 1 or more.")
    positions, ratios = np.full(len(panel), -1), np.full(len(panel), np.nan)
    for row, series in enumerate(panel):
        times = np.flatnonzero(series == series)
        if len(times) >= 2 * min_segment:
            positions[row], ratios[row] = _latest(series[times], times, int(min_segment), int(season))
    return positions, ratios


def _latest(known: Floats, times: Ints, shortest: int, season: int) -> tuple[int, float]:
    for _ in range(_ROUNDS):
        scores = compressed(known)
        edges = segment_edges(scores, phase_variances(scores, times, season), shortest)
        if len(edges) == 2:
            return -1, math.nan
        kept = _lasting(known, edges, shortest)
        if kept.all():
            break
        if kept.sum() < 2 * shortest:
            return -1, math.nan
        known, times, edges = known[kept], times[kept], np.unique(np.append(0, kept.cumsum())[edges])
    cut, ratio = _latest_cut(known, edges, shortest)
    return (int(times[cut]) if cut else -1), ratio


@kernel
def _lasting(values: Floats, edges: Ints, shortest: int) -> Bools:
    """False in segments that are too short to be a level, or that soon give way to the level before them."""
    kept = np.ones(len(values), dtype=np.bool_)
    span = _LEVEL_SPAN * shortest
    for segment in range(len(edges) - 1):
        start, stop = edges[segment], edges[segment + 1]
        passing = stop - start < shortest
        if not passing and 0 < segment < len(edges) - 2 and stop - start < _LONGEST_EXCURSION * shortest:
            before = _mean(values, max(edges[segment - 1], start - span), start)
            after = _mean(values, stop, min(edges[segment + 2], stop + span))
            passing = 2 * abs(after - before) < abs(after - _mean(values, start, stop))
        for index in range(start, stop):
            kept[index] = not passing
    return kept


@kernel
def _latest_cut(values: Floats, edges: Ints, shortest: int) -> tuple[int, float]:
    """The last edge between levels that differ enough, with their ratio; 0 if there is none."""
    span = _LEVEL_SPAN * shortest
    for edge in range(len(edges) - 2, 0, -1):
        cut = edges[edge]
        start, stop = max(edges[edge - 1], cut - span), min(edges[edge + 1], cut + span)
        before, after = _mean(values, start, cut), _mean(values, cut, stop)
        change = after - before
        large = abs(change) > _LEAST_CHANGE * (1 + 1e-9) * max(abs(before), abs(after))
        noise = _variance_of_mean(values, start, cut) + _variance_of_mean(values, cut, stop)
        holds = (_mean(values, stop - (stop - cut + 2) // 3, stop) - before) / change > 0.4
        if large and holds and change**2 > _LEAST_SCORE**2 * noise:
            return cut, after / before if abs(before) > 1e-9 * abs(after) else math.nan
    return 0, math.nan


@kernel
def _mean(values: Floats, start: int, stop: int) -> float:
    total = 0.0
    for index in range(start, stop):
        total += values[index]
    return total / (stop - start)


@kernel
def _variance_of_mean(values: Floats, start: int, stop: int) -> float:
    mean, total = _mean(values, start, stop), 0.0
    for index in range(start, stop):
        total += (values[index] - mean) ** 2
    return total / ((stop - start) * (stop - start - 1))
