"""How far simpler forecasts of the coming weeks lie from ours.

Past errors say how wrong a forecast is on average. Where a plain reading of the history disagrees with the forecast,
it is more often wrong than that, and in that direction. So each total's variance on that side gains

    Σ over opinions of  (credence · (the opinion's total − our total))²

The totals are of whole weeks, so that the weekday pattern drops out. All arrays are daily, with a row for each series.
"""

import numpy as np

from cashcast.arrays import Floats

_WEEK = 7
_MOST_WEEKS = 4  # ahead; an opinion that knows no seasons says nothing of later ones
MEMORY = 365  # days of history that are read: four of the longest half-life

# Half-lives in days. The models choose a memory between the first two, and either end may turn out to be right.
_LATEST, _LONG_RUN, _PLAIN = 7.0, 90.0, 14.0
_MONTHS_AGO = (28, 63, 91)  # days back to the same weekday at about the same time of the last three months

# These gave the least loss of the 95% cash need over some 300 origins of seven real fleets, and did as well on each
# fleet when it was left out. An opinion with no calendar often disagrees for no good reason, and so counts for less.
_CREDENCE_OF_LEVELS, _CREDENCE_WITHOUT_CALENDAR = 0.65, 0.3


def of_levels(adjusted: Floats, factors: Floats) -> list[Floats]:
    """Our calendar's future `factors`, on the latest level of the `adjusted` history and on its long-run level."""
    return [_level(adjusted, half_life) * factors for half_life in (_LATEST, _LONG_RUN)]


def without_calendar(paid: Floats, horizon: int) -> list[Floats]:
    """The plain average of what was `paid` lately, and that of the same weeks of the last three months."""
    days = min(horizon, _MOST_WEEKS * _WEEK)
    padded = np.pad(paid, ((0, 0), (max(_MONTHS_AGO), 0)), constant_values=np.nan)
    months = np.stack([padded[:, -ago:][:, :days] for ago in _MONTHS_AGO])
    seen = (~np.isnan(months)).sum(axis=0)
    return [_level(paid, _PLAIN).repeat(days, axis=1), np.nansum(months, axis=0) / np.where(seen > 0, seen, np.nan)]


def disagreement(means: Floats, levels: list[Floats], plain: list[Floats]) -> Floats:
    """(series, 2, horizon): the variance of the total up to each day, downwards and upwards."""
    horizon = means.shape[1]
    weeks = min(horizon // _WEEK, _MOST_WEEKS)
    if not weeks:
        return np.zeros((len(means), 2, horizon))
    ends, days = _WEEK * np.arange(1, weeks + 1), np.minimum(np.arange(1, horizon + 1), _WEEK * weeks)
    daily_variances = np.zeros((len(means), 2, weeks))
    for credence, opinions in ((_CREDENCE_OF_LEVELS, levels), (_CREDENCE_WITHOUT_CALENDAR, plain)):
        for opinion in opinions:
            gaps = np.nancumsum(opinion[:, : ends[-1]] - means[:, : ends[-1]], axis=1)[:, ends - 1] / ends
            daily_variances += (credence * np.maximum(np.stack([-gaps, gaps], axis=1), 0)) ** 2
    variances: Floats = daily_variances[..., (days - 1) // _WEEK] * days**2
    return variances


def _level(values: Floats, half_life: float) -> Floats:
    """(series, 1): the mean of the known values, with weights that fade. NaN if there are none."""
    weights = 0.5 ** (np.arange(values.shape[1])[::-1] / half_life)
    total = (~np.isnan(values) * weights).sum(axis=1, keepdims=True)
    level: Floats = np.nansum(values * weights, axis=1, keepdims=True) / np.where(total > 0, total, np.nan)
    return level
