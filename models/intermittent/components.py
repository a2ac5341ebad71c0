"""A series in the demand domain: when it departs from its base, and by how much."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.inputs import one_series
from cashcast.models.intermittent.classification import base_value, demands


@dataclass(frozen=True, eq=False)
class Components:
    """The N demands of a series.

    positions  (N,) the index of each in the series
    intervals  (N + 1,) known periods up to each, and then up to the period after the series
    sizes      (N,) each one's departure from `base`
    """

    base: float
    positions: Ints
    intervals: Floats
    sizes: Floats

    @property
    def averages(self) -> Floats:
        """Each size over the interval before it."""
        return self.sizes / self.intervals[:-1]

    @property
    def partial(self) -> Bools:
        """Which intervals the ends of the series cut short. They are the first and the last."""
        return np.isin(np.arange(len(self.intervals)), (0, len(self.sizes)))

    @property
    def median_interval(self) -> float:
        """The median of all the intervals, including the partial ones."""
        return float(np.median(self.intervals))


def decompose(values: ArrayLike, base: float | None = None) -> Components:
    """Take one series apart. Unknown periods are skipped. The base is by default the series' `base_value`."""
    series = one_series(values)
    base = base_value(series) if base is None else float(base)
    intervals, sizes = demands(series, base)
    positions = np.flatnonzero(~np.isnan(series))[intervals[:-1].cumsum().astype(np.int64) - 1]
    return Components(base, positions, intervals, sizes)
