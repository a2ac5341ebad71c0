"""Statistics that a few wild or unknown values do not move."""

import numpy as np

from cashcast.arrays import Floats

MAD_TO_SD = 1.4826  # for a normal variable


def known_median(values: Floats) -> Floats:
    """Along the last axis, of the known values; NaN if there are none."""
    ordered, count = np.sort(values), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, np.maximum(at, 0), -1)[..., 0] for at in ((count - 1) // 2, count // 2))
    median: Floats = (low + high) / 2
    return median
