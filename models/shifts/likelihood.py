"""Level shifts by likelihood ratio, against a level that may already trend and drift.

The known values are compressed, so that noise no longer grows with the level, and cut wherever a step explains them
better than drift does. Temporary changes are set aside and the rest is cut again. The latest step that is large and
lasts is the shift.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Floats, Ints, kernel
from cashcast.errors import InputError
from cashcast.models.inputs import many_series, one_series
from cashcast.models.shifts.levels import lasting, latest_step
from cashcast.models.shifts.noise import compressed, phase_variances
from cashcast.models.shifts.segmentation import segment
from cashcast.models.shifts.shift import Shift, only_shift

__all__ = ["latest_shift", "latest_shifts"]

_MOST_ROUNDS = 4  # Temporary changes are set aside until none is left, so this only bounds the time.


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
    return _latest_shifts(panel, int(min_segment), int(season))


@kernel
def _latest_shifts(panel: Floats, shortest: int, season: int) -> tuple[Ints, Floats]:
    positions, ratios = np.empty(len(panel), np.int64), np.empty(len(panel))
    for row in range(len(panel)):
        positions[row], ratios[row] = _latest_shift(panel[row], shortest, season)
    return positions, ratios


@kernel
def _latest_shift(series: Floats, shortest: int, season: int) -> tuple[int, float]:
    times = np.flatnonzero(~np.isnan(series))
    values = series[times]
    if len(values) < 2 * shortest:
        return -1, math.nan
    for rounds_done in range(_MOST_ROUNDS + 1):
        scores = compressed(values)
        edges, widths = segment(scores, phase_variances(scores, times, season), (shortest + 1) // 2)
        kept = np.flatnonzero(lasting(values, edges, shortest))
        if rounds_done == _MOST_ROUNDS or len(kept) == len(values) or len(kept) < 2 * shortest:
            break
        values, times = values[kept], times[kept]
    cut, ratio = latest_step(values, edges, widths, shortest)
    return (times[cut], ratio) if cut else (-1, math.nan)
