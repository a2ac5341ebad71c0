"""Weeks far from a series' level that other years do not repeat, such as a lockdown. They must not become a season."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from cashcast.arrays import Bools, Floats
from cashcast.models.robust import known_median

_YEAR = 52  # weeks
_LEAST_WEEKS = 3  # a shorter change is a holiday's, or too brief for the annual waves to follow
_LEAST_CHANGE = 0.2  # in logs; a smaller one would echo by a few percent at most
_SURE = 4.0  # times the series' median weekly departure: near three standard deviations
_REPEATED = 0.4  # share of a change that another year must show for it to be a season, which varies in strength
_LEEWAY = 2  # weeks by which a season may come early or late


def one_off_periods(values: Floats, factors: Floats, step: int) -> Bools:
    """(series, history), for `step` periods a week. What only one year has shown is not yet a season."""
    count, length = values.shape
    found = np.zeros(values.shape, bool)
    if length < step * _YEAR // 2:
        return found
    spare, known = length % step, ~np.isnan(values)
    seen, exposure = (
        np.where(known, each[:, :length], 0)[:, spare:].reshape(count, -1, step).sum(2) for each in (values, factors)
    )
    usable = exposure > 0
    weekly = np.divide(seen, exposure, out=np.zeros(seen.shape), where=usable)
    mean = weekly.sum(axis=1, keepdims=True) / np.maximum(usable.sum(axis=1, keepdims=True), 1) + 1e-300
    nearest = np.maximum(np.maximum.accumulate(usable * np.arange(usable.shape[1]), 1), usable.argmax(axis=1)[:, None])
    logs = np.log(np.take_along_axis(weekly, nearest, 1) / mean + 0.01)
    padded = np.pad(logs, ((0, 0), (_YEAR // 2,) * 2), mode="reflect")
    changes = logs - median_filter(padded.ravel(), _YEAR + 1).reshape(padded.shape)[:, _YEAR // 2 : -_YEAR // 2]
    changes[~usable] = 0
    typical = known_median(np.where(usable, np.abs(changes), np.nan))[:, None]
    odd = np.zeros(changes.shape, bool)
    for signed in (changes, -changes):
        nearby = maximum_filter1d(signed, 2 * _LEEWAY + 1)
        repeats, others = np.zeros((2, *signed.shape))
        for lag in range(_YEAR, signed.shape[1], _YEAR):
            for own, other in ((np.s_[:, lag:], np.s_[:, :-lag]), (np.s_[:, :-lag], np.s_[:, lag:])):
                repeats[own] += usable[other] & (nearby[other] > _REPEATED * signed[own])
                others[own] += usable[other]
        far = (signed > np.maximum(_LEAST_CHANGE, _SURE * typical)) & (2 * repeats < np.maximum(others, 1))
        odd |= maximum_filter1d(
            minimum_filter1d(far, _LEAST_WEEKS), _LEAST_WEEKS + 2
        )  # with the part weeks at its ends
    odd &= ~np.minimum.accumulate(odd[:, ::-1], axis=1)[:, ::-1]  # one that is still going on is the present
    found[:, spare:] = odd.repeat(step, axis=1)
    return found
