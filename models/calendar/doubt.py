"""How far the calendar's future factors may be wrong, in ways that past errors cannot show.

Past errors are measured with a calendar that was fitted to them. That flatters most where an effect is seldom seen.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from cashcast.arrays import Floats
from cashcast.models.calendar.design import Design
from cashcast.results import EFFECTS

_HOLIDAY_SD = 0.3  # of a holiday's effect, as a share of it: it has been seen only once a year, on another weekday
_HOLIDAY_DAYS = 9  # over which that is spread, as the rush and the lull can come some days early or late


def effect_variances(future: Floats, design: Design) -> Floats:
    """(series, future): the variance of the log of the total of the (series, EFFECTS, future) factors."""
    if design.timeline.frequency.unit != "D":
        return np.zeros(future[:, 0].shape)
    effects = np.log(future[:, EFFECTS.index("holiday")].clip(1 / np.e, np.e))
    variances: Floats = _HOLIDAY_SD**2 * np.maximum(uniform_filter1d(effects**2, _HOLIDAY_DAYS, axis=1), 0)
    return variances
