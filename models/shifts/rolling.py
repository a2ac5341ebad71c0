"""Bates' rule (2015): a shift is where robust statistics of a window differ from those two and three weeks later."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from cashcast.arrays import Floats, Ints
from cashcast.errors import InputError
from cashcast.models.inputs import many_series, one_series
from cashcast.models.shifts.shift import Shift, only_shift

__all__ = ["RollingStatistics", "latest_shift", "latest_shifts", "statistics"]

_MAJORITY = 3  # As in the paper, three of the four statistics must agree.
_OLD_SEASONS = 6  # The old level is taken from this many weeks of windows, so that most end well before the shift.
_TIE = 1e-9  # a ratio of exactly 1 + change_factor is no shift, however it was rounded


@dataclass(frozen=True, eq=False)
class RollingStatistics:
    """A table with one row for each full window, which is labelled by its last `position`."""

    position: Ints
    q1: Floats
    median: Floats
    q3: Floats
    trimmed_mean: Floats


def statistics(values: ArrayLike, window: int = 15) -> RollingStatistics:
    """The quartiles, by SAS's default definition, and the mean without the extremes, of each window with no NaN."""
    series = one_series(values)
    if window < 3:
        raise InputError(f"A window of {window} has no trimmed mean. Give 3 or more.")
    windows = sliding_window_view(series, window) if len(series) >= window else np.empty((0, window))
    starts = np.flatnonzero(~np.isnan(windows).any(axis=1))
    ordered = np.sort(windows[starts], axis=1)
    q1, median, q3 = ((ordered[:, (n * window - 1) // 4] + ordered[:, n * window // 4]) / 2 for n in (1, 2, 3))
    return RollingStatistics(starts + window - 1, q1, median, q3, ordered[:, 1:-1].mean(axis=1))


def latest_shift(
    values: ArrayLike, window: int = 15, change_factor: float = 0.4, exclusion: int = 42, season: int = 7
) -> Shift | None:
    """The latest shift of one series. See `latest_shifts`."""
    return only_shift(*latest_shifts(one_series(values)[None], window, change_factor, exclusion, season))


def latest_shifts(
    values: ArrayLike, window: int = 15, change_factor: float = 0.4, exclusion: int = 42, season: int = 7
) -> tuple[Ints, Floats]:
    """For (series, periods) raw values, each latest shift's position (-1 for none) and ratio of levels.

    A window is a candidate when three of its four statistics differ, the same way and by more than `change_factor`,
    from those of the windows two and three `season`s later. It may not end in the last `exclusion` periods.
    The position is half a window after the end of the latest candidate. The ratio compares the median
    trimmed means of the windows from two seasons after it, and of those in the weeks up to it.
    """
    panel = many_series(values)
    if not (change_factor > 0 and exclusion >= 0 and season >= 1):
        raise InputError("The rolling rule needs a change factor above 0, an exclusion from 0 and a season from 1.")
    positions, ratios = np.full(len(panel), -1), np.full(len(panel), np.nan)
    periods, half = panel.shape[1], (window + 1) // 2
    for row, series in enumerate(panel):
        table = statistics(series, window)
        ends = _candidates(table, change_factor, season)
        ends = ends[ends < periods - max(exclusion, half)]
        if len(ends):
            positions[row], ratios[row] = ends.max() + half, _ratio(table, ends.max(), season)
    return positions, ratios


def _candidates(table: RollingStatistics, change_factor: float, season: int) -> Ints:
    """The end of every candidate window. As in the macro, "later" counts that weekday's windows."""
    order = np.argsort(table.position % season, kind="stable")
    ends = table.position[order]
    measures = np.array([table.q1, table.median, table.q3, table.trimmed_mean])[:, order]
    measures[measures == 0] = np.nan
    now, two_later, three_later = measures[:, :-3], measures[:, 2:-1], measures[:, 3:]
    later = np.array([two_later, three_later])
    changes = np.where(np.isnan(later).any(axis=0), np.nan, later / now)
    limit = (1 + change_factor) * (1 + _TIE)
    rises = ((changes > limit).sum(axis=1) >= _MAJORITY).all(axis=0)
    falls = ((1 / changes > limit).sum(axis=1) >= _MAJORITY).all(axis=0)
    same_weekday = ends[:-3] % season == ends[3:] % season
    return np.compress((rises | falls) & same_weekday, ends[:-3])


def _ratio(table: RollingStatistics, end: int, season: int) -> float:
    since = (table.position - end) / season
    old = float(np.median(table.trimmed_mean[(since <= 0) & (since > -_OLD_SEASONS)]))
    return float(np.median(table.trimmed_mean[since >= 2])) / old if old else math.nan
