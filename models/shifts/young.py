"""A change of level too young or too gradual to date as a shift, yet too large and steady to ignore: a lockdown."""

import numpy as np

from cashcast.arrays import Floats

_WEEK = 7
_HELD = 10  # days; longer than a holiday week
_WEEKS_JUDGED = 52
_DOUBTFUL, _CERTAIN = 3.0, 5.0  # robust standard deviations of the usual change
_MAD_TO_SD = 1.4826


def follow_young_shift(values: Floats, forecasts: Floats) -> Floats:
    """Move (series, horizon) daily forecasts out to the last week's level, as far as that is surely a new one.

    The last week is compared with the three that ended two weeks before it, and that change with the same change
    through the past year. It must show at both ends of the last ten days.
    """
    weeks = min(values.shape[1] // _WEEK, _WEEKS_JUDGED)
    if weeks < 13:
        return forecasts
    weekly = _median(values[:, -weeks * _WEEK :].reshape(len(values), weeks, _WEEK))
    earlier = _median(np.stack([weekly[:, lag : weeks - 5 + lag] for lag in range(3)], axis=-1))
    changes = weekly[:, 5:] - earlier
    change, old, new = changes[:, -1], earlier[:, -1], weekly[:, -1]
    usual = _MAD_TO_SD * _median(np.abs(changes)) + 0.01 * old
    ends = np.stack([_median(values[:, -_HELD : 3 - _HELD]), _median(values[:, -3:])])
    held = ((ends - old) * np.sign(change) > np.abs(change) / 4).all(axis=0)
    surprise = np.divide(np.abs(change), usual, out=np.zeros(len(old)), where=held & (usual > 0))
    share = np.clip((surprise - _DOUBTFUL) / (_CERTAIN - _DOUBTFUL), 0, 1)[:, None]
    behind = (new[:, None] - forecasts) * change[:, None] > 0
    return np.where(behind, forecasts + share * (new[:, None] - forecasts), forecasts)


def _median(values: Floats) -> Floats:
    """Along the last axis, of the known values; NaN if there are none."""
    ordered, count = np.sort(values), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, np.maximum(at, 0), -1)[..., 0] for at in ((count - 1) // 2, count // 2))
    median: Floats = (low + high) / 2
    return median
