"""A spreadsheet's rule: the same weekday lately. It keeps the combination from ever falling far behind one."""

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.candidate import Candidate, Family

_WEEKS = 4  # as in banks' own rules: one of each week of the month
_LOOK_BACK = 12  # weeks searched for them, where some are unknown


@kernel
def _same_weekday(values: Floats, windows: Ints, horizon: int) -> Floats:
    """A weekday with no known value takes the mean of the others."""
    forecasts, totals, counts = np.empty((len(windows), horizon)), np.empty(7), np.empty(7)
    for fit in range(len(windows)):
        row, start, stop = windows[fit, 0], windows[fit, 1], windows[fit, 2]
        total = count = 0.0
        for ahead in range(7):
            totals[ahead] = counts[ahead] = 0.0
            for t in range(stop + ahead - 7, max(start, stop - 7 * _LOOK_BACK) - 1, -7):
                if counts[ahead] < _WEEKS and not np.isnan(values[row, t]):
                    totals[ahead], counts[ahead] = totals[ahead] + values[row, t], counts[ahead] + 1
            total, count = total + totals[ahead], count + counts[ahead]
        for step in range(horizon):
            forecasts[fit, step] = totals[step % 7] / counts[step % 7] if counts[step % 7] else total / count
    return forecasts


_SAME_WEEKDAY = Candidate("same weekday", "mean of the same weekday in the last four weeks", _same_weekday)
FAMILY = Family("simple", (_SAME_WEEKDAY,), sees="raw")
