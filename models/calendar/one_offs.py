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


def one_off_periods(values: Floats, factors: Floats, week: int) -> Bools:
    """(series, history), for data with `week` periods a week. What only one year has shown is not yet a season."""
    found, spare = np.zeros(values.shape, bool), values.shape[1] % week
    if values.shape[1] < week * _YEAR // 2:
        return found
    changes, usable = _weekly_changes(values[:, spare:], factors[:, spare : values.shape[1]], week)
    typical = known_median(np.where(usable, np.abs(changes), np.nan))[:, None]
    odd = np.zeros(changes.shape, bool)
    for signed in (changes, -changes):
        far = (signed > np.maximum(_LEAST_CHANGE, _SURE * typical)) & ~_repeated(signed, usable)
        lasting = minimum_filter1d(far, _LEAST_WEEKS)
        odd |= maximum_filter1d(lasting, _LEAST_WEEKS + 2)  # with the part weeks at both ends
    still_going_on = np.minimum.accumulate(odd[:, ::-1], axis=1)[:, ::-1]
    found[:, spare:] = (odd & ~still_going_on).repeat(week, axis=1)
    return found


def _weekly_changes(values: Floats, factors: Floats, week: int) -> tuple[Floats, Bools]:
    """The log of each week's demand over the median of the year around it, and whether the week is known."""
    known = ~np.isnan(values)
    seen = np.where(known, values, 0).reshape(len(values), -1, week).sum(axis=2)
    exposure = np.where(known, factors, 0).reshape(len(values), -1, week).sum(axis=2)
    usable = exposure > 0
    weekly = np.divide(seen, exposure, out=np.zeros(seen.shape), where=usable)
    mean = weekly.sum(axis=1, keepdims=True) / np.maximum(usable.sum(axis=1, keepdims=True), 1) + 1e-300
    latest_known = np.maximum.accumulate(usable * np.arange(usable.shape[1]), axis=1)
    filled = np.take_along_axis(weekly, np.maximum(latest_known, usable.argmax(axis=1)[:, None]), axis=1)
    logs = np.log(filled / mean + 0.01)
    half = _YEAR // 2
    padded = np.pad(logs, ((0, 0), (half, half)), mode="reflect")
    medians = median_filter(padded.ravel(), _YEAR + 1).reshape(padded.shape)  # it is far quicker in one dimension
    return np.where(usable, logs - medians[:, half:-half], 0.0), usable


def _repeated(changes: Floats, usable: Bools) -> Bools:
    """Whether at least half of the other years rose too, at about that week."""
    nearby = maximum_filter1d(changes, 2 * _LEEWAY + 1)
    repeats, others = np.zeros((2, *changes.shape))
    for lag in range(_YEAR, changes.shape[1], _YEAR):
        later, earlier = np.s_[:, lag:], np.s_[:, :-lag]
        for own, other in ((later, earlier), (earlier, later)):
            repeats[own] += usable[other] & (nearby[other] > _REPEATED * changes[own])
            others[own] += usable[other]
    repeated: Bools = 2 * repeats >= np.maximum(others, 1)
    return repeated
