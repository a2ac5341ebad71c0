"""The four intermittent methods as the pipeline uses them, on values whose base is already subtracted."""

import math
from functools import partial

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.candidate import Candidate, Family
from cashcast.models.intermittent.classification import demands
from cashcast.models.intermittent.rates import averages, sba_rate, tsb_rate
from cashcast.models.intermittent.smoothing import best_smoothing

_CROSTON, _AVERAGE, _SBA, _TSB = range(4)
_MOST_DEMANDS = 150  # even the slowest smoothing gives earlier ones only a twentieth of its weight


def _forecast(variant: int, values: Floats, windows: Ints, horizon: int) -> Floats:
    return np.repeat(_rates(values, windows, variant)[:, None], horizon, axis=1)


@kernel
def _rates(values: Floats, windows: Ints, variant: int) -> Floats:
    rates = np.empty(len(windows))
    for fit in range(len(windows)):
        intervals, sizes = demands(values[windows[fit, 0]][windows[fit, 1] : windows[fit, 2]], 0.0)
        first = max(len(sizes) - _MOST_DEMANDS, 0)
        intervals, sizes = intervals[first:], sizes[first:]
        if len(sizes) == 0:
            rates[fit] = 0.0 if intervals[0] > 1 else math.nan
        elif variant == _CROSTON:
            rates[fit] = best_smoothing(sizes)[1][-1] / max(best_smoothing(intervals[:-1])[1][-1], intervals[-1])
        elif variant == _AVERAGE:
            rates[fit] = best_smoothing(averages(intervals, sizes))[1][-1]
        else:
            rates[fit] = sba_rate(intervals, sizes) if variant == _SBA else tsb_rate(intervals, sizes)
    return rates


_CANDIDATES = (
    Candidate("croston", "Croston's method", partial(_forecast, _CROSTON)),
    Candidate("average demand", "smoothed average demand", partial(_forecast, _AVERAGE)),
    Candidate("sba", "Croston's method less its bias (SBA)", partial(_forecast, _SBA)),
    Candidate("tsb", "smoothed size and chance of demand (TSB)", partial(_forecast, _TSB)),
)
FAMILY = Family("croston", _CANDIDATES, intermittent=True)
