"""A change of level too young or too gradual to date as a shift, yet too large and steady to ignore: a lockdown."""

import numpy as np

from cashcast.arrays import Floats
from cashcast.models.robust import MAD_TO_SD, known_median

_WEEK = 7
_LEAST_DAYS = 10  # The change must have lasted longer than a holiday week with both its weekends.
_END_DAYS = 3  # It is checked on this many days at each end of those, the fewest whose median ignores one wild day.
_LEAST_SHOWN = 0.25  # Each end must show only this share of the change, since a gradual change starts small.
_WEEKS_JUDGED = 52  # The usual change is taken from a year, so that it takes in every season.
_FEWEST_WEEKS = 13  # A quarter gives eight changes, about the fewest from which to tell the usual one.
# These count robust standard deviations. Normal noise passes 3 about once in 370 times, and 5 hardly ever.
# Between them the forecast moves by degrees, so that it does not jump from one night to the next.
_FOLLOW_FROM, _FOLLOW_FULLY = 3.0, 5.0
_LEAST_USUAL = 0.01  # This share of the old level is added to the usual change, so a steady series ignores a trifle.


def follow_young_shift(values: Floats, forecasts: Floats) -> Floats:
    """Move (series, horizon) daily forecasts out to the last week's level, as far as that is surely a new one.

    The last week is compared with the three that ended two weeks before it, and that change with the same change
    through the past year. It must show at both ends of the last ten days.
    """
    weeks = min(values.shape[1] // _WEEK, _WEEKS_JUDGED)
    if weeks < _FEWEST_WEEKS:
        return forecasts
    weekly = known_median(values[:, -weeks * _WEEK :].reshape(len(values), weeks, _WEEK))
    earlier = known_median(np.stack([weekly[:, lag : weeks - 5 + lag] for lag in range(3)], axis=-1))
    changes = weekly[:, 5:] - earlier
    change, old, new = changes[:, -1], earlier[:, -1], weekly[:, -1]
    usual = MAD_TO_SD * known_median(np.abs(changes)) + _LEAST_USUAL * old
    recent = values[:, -_LEAST_DAYS:]
    ends = np.stack([known_median(recent[:, :_END_DAYS]), known_median(recent[:, -_END_DAYS:])])
    held = ((ends - old) * np.sign(change) > _LEAST_SHOWN * np.abs(change)).all(axis=0)
    surprise = np.divide(np.abs(change), usual, out=np.zeros(len(old)), where=held & (usual > 0))
    share = np.clip((surprise - _FOLLOW_FROM) / (_FOLLOW_FULLY - _FOLLOW_FROM), 0, 1)[:, None]
    behind = (new[:, None] - forecasts) * change[:, None] > 0
    return np.where(behind, forecasts + share * (new[:, None] - forecasts), forecasts)
