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
    return _latest_shifts(panel, int(min_segment), int(season))


@kernel
def _latest_shifts(panel: Floats, shortest: int, season: int) -> tuple[Ints, Floats]:
    positions, ratios = np.empty(len(panel), np.int64), np.empty(len(panel))
    known, times = np.empty(panel.shape[1]), np.empty(panel.shape[1], np.int64)
    for row in range(len(panel)):
        positions[row], ratios[row], count = -1, math.nan, 0
        for t in range(panel.shape[1]):
            known[count], times[count] = panel[row, t], t
            count += not math.isnan(panel[row, t])
        for rounds_left in range(_ROUNDS if count >= 2 * shortest else -1, -1, -1):
            scores = compressed(known[:count])
            edges, widths = segment(scores, phase_variances(scores, times[:count], season), (shortest + 1) // 2)
            kept, left = lasting(known[:count], edges, shortest), 0
            for index in range(count):
                left += kept[index]
            if left == count or not rounds_left or left < 2 * shortest:
                cut, ratio = latest_step(known[:count], edges, widths, shortest)
                positions[row], ratios[row] = (times[cut], ratio) if cut else (-1, math.nan)
                break
            count = 0
            for index in range(len(kept)):
                known[count], times[count] = known[index], times[index]
                count += kept[index]
    return positions, ratios
