"""A machine in a lobby is shut for part of every day. That is no downtime, since no load would have it pay more."""

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats
from cashcast.frequency import weekdays
from cashcast.history import UPTIME, Observations

ALL_DAY = 0.99  # uptime; a refill itself takes a quarter of an hour
_SELDOM = 0.1  # of its paying days; a machine that runs dry still has whole days after each load
_FEWEST_DAYS = 14  # paying days that show its hours: two of each weekday
_SHORTEST_HOURS = 4 / 24  # a usual uptime below this is a fault of the machine or of the column
_GOOD_DAY = 0.75  # the quantile of uptime that stands for a day with no fault


def keeps_hours(observations: Observations) -> Bools:
    """For each series, whether it is seldom up all day on the days on which it pays."""
    count, uptime = len(observations.ids), observations.covariates.get(UPTIME)
    if uptime is None:
        return np.zeros(count, bool)
    open_days, whole_days = (
        np.bincount(observations.series[(observations.values != 0) & (uptime >= least)], minlength=count)
        for least in (_SHORTEST_HOURS, ALL_DAY)
    )
    return (open_days >= _FEWEST_DAYS) & (whole_days < _SELDOM * open_days)


def uptime_within_hours(observations: Observations) -> Floats:
    """Each row's uptime. Where a series keeps hours, it is a share of those that it keeps on that weekday."""
    uptime, rows = observations.covariates[UPTIME].copy(), keeps_hours(observations)[observations.series]
    when_paying = pd.Series(np.where(observations.values[rows] != 0, uptime[rows], np.nan))
    by_weekday = when_paying.groupby([observations.series[rows], weekdays(observations.days[rows])])
    hours = by_weekday.transform("quantile", _GOOD_DAY).to_numpy()
    uptime[rows] = np.minimum(uptime[rows] / np.where(hours >= _SHORTEST_HOURS, hours, 1), 1)
    return uptime
