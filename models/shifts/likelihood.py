"""Level shifts by likelihood ratio, against a level that may already trend and drift.

The known values are compressed, so that noise no longer grows with the level, and cut wherever a step explains them
better than drift does. Temporary changes are set aside and the rest is cut again. The latest step that is large and
lasts is the shift.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Floats, Ints
from cashcast.errors import InputError
from cashcast.models.inputs import many_series, one_series
from cashcast.models.shifts.levels import lasting, latest_step
from cashcast.models.shifts.noise import compressed, phase_variances
from cashcast.models.shifts.segmentation import segment
from cashcast.models.shifts.shift import Shift, only_shift

__all__ = ["latest_shift", "latest_shifts"]

_ROUNDS = 4  # of setting temporary changes aside. It only bounds the time: the loop ends when none is left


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
    for rounds_left in range(_ROUNDS, -1, -1):
        scores = compressed(known)
        edges, widths = segment(scores, phase_variances(scores, times, season), (shortest + 1) // 2)
        kept = lasting(known, edges, shortest)
        if kept.all() or not rounds_left or kept.sum() < 2 * shortest:
            break
        known, times = known[kept], times[kept]
    cut, ratio = latest_step(known, edges, widths, shortest)
    return (int(times[cut]), ratio) if cut else (-1, math.nan)
