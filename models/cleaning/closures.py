"""Periods in which a site is shut: every Sunday, every holiday, or every winter."""

import math

import numpy as np

from cashcast.arrays import Bools, Floats, Ints, kernel

_CHANCE = 1e-4  # a run of idle weekdays less likely than this is no accident
_LEAST_WEEKS = 4  # so that holidays in a row are no closure
_LEAST_FIRST_WEEKS = 2  # for a weekday on which the site has never been open
_LEAST_PAST_WEEKS = 8  # for a closure that has ended, where there is no hurry to decide
_MOST_HOLIDAYS = 0.75  # a site that shuts on this share of them will shut on one that it has not yet seen
_AGREEMENT = 0.6  # of the periods shut in either year, the share shut in both; seasons start early and late
_LEAST_OVERLAP = 0.9  # of a year seen twice, for any season to be in both
_LEAST_SEASON = 0.15  # of a year, both open and shut: under two months is a repair or a fair
_LEAST_RUN = 0.07  # of a year: a shorter run of zeros is an outage or chance
_MOST_CHANGES = 4  # between open and shut in a year: two seasons


@kernel
def closed_weekdays(values: Floats, horizon: int) -> Bools:
    """(series, periods + horizon): a weekday's runs of no demand, as zeros or no rows, while the other days trade.

    A run that reaches the end goes on into the future.
    """
    length = values.shape[1]
    closed = np.zeros((len(values), length + horizon), np.bool_)
    for i in range(len(values)):
        for weekday in range(min(7, length)):
            start = weekday
            for t in range(weekday, length + 7, 7):
                if t < length and not abs(values[i, t]) > 0:
                    continue
                least_so_far = _LEAST_FIRST_WEEKS if start == weekday else _LEAST_WEEKS
                least = _LEAST_PAST_WEEKS if t < length else least_so_far
                if t - start >= 7 * least and _no_accident(values[i], start, t, least):
                    for s in range(start, t if t < length else length + horizon, 7):
                        closed[i, s] = True
                start = t + 7
    return closed


@kernel
def _no_accident(values: Floats, start: int, stop: int, least_weeks: int) -> bool:
    """Whether the idle days start, start + 7 … before stop are too many, given how often the open weekdays are idle."""
    weeks = demands = 0
    open_days = 0  # a bit for each weekday
    for t in range(start, stop, 7):
        before = demands
        for s in range(max(t - 6, 0), t):
            if abs(values[s]) > 0:
                demands, open_days = demands + 1, open_days | 1 << (t - s)
        weeks += demands > before
    days = 0
    for bit in range(1, 7):
        days += open_days >> bit & 1
    idle = 1 - (demands + 0.5) / (days * weeks + 1)
    return weeks >= least_weeks and weeks * math.log(idle) < math.log(_CHANCE)


def closed_holidays(values: Floats, closed: Bools, holidays: Ints) -> Bools:
    """(series, periods + horizon): the holidays on which a site has had no demand, as zeros or no rows, beyond chance.

    `holidays` numbers each day's holiday, or is -1. Days that are `closed` anyway, or in a longer gap, say nothing.
    Idle days in a row count once, since one outage can cover all the days of a feast.
    """
    length, result = values.shape[1], np.zeros(closed.shape, bool)
    trading, days = np.abs(values) > 0, np.flatnonzero(holidays[:length] >= 0)
    before = np.pad(trading.cumsum(axis=1), ((0, 0), (1, 0)))
    among_trade = (before[:, days] > before[:, np.maximum(days - 7, 0)]) & (
        (before[:, np.minimum(days + 8, length)] > before[:, days + 1]) | (days + 8 > length)
    )
    telling = among_trade & ~closed[:, days]
    idle = telling & ~trading[:, days]
    ordinary = (before[:, 1:] > 0) & ~closed[:, :length] & (holidays[:length] < 0)
    log_idle = np.log(((ordinary & ~trading).sum(axis=1) + 1) / (ordinary.sum(axis=1) + 2))
    count, shut = telling.sum(axis=1), idle.sum(axis=1)
    habit = (shut >= _MOST_HOLIDAYS * count) & (
        shut * log_idle + (count - shut) * np.log(count + 1) < math.log(_CHANCE)
    )
    for number in np.unique(holidays[holidays >= 0]).tolist():
        own = holidays[days] == number
        never_open = ~(telling & ~idle)[:, own].any(axis=1)
        sure = habit | (_count_runs(idle[:, own], before[:, days[own]]) * log_idle < math.log(_CHANCE))
        result[np.ix_(never_open & sure, holidays == number)] = True
    result[:, :length] &= ~trading
    return result


def _count_runs(idle: Bools, trading_before: Ints) -> Ints:
    """How many of the `idle` days have had some trade since the idle day before them."""
    latest = np.maximum.accumulate(np.where(idle, trading_before, -1), axis=1)
    runs: Ints = (np.diff(latest, axis=1, prepend=-1) > 0).sum(axis=1)
    return runs


@kernel
def closed_seasons(values: Floats, horizon: int, year: int) -> Bools:
    """(series, periods + horizon): long runs of zeros or of no rows, where the last two years have them together.

    The future repeats the last year.
    """
    length = values.shape[1]
    closed = np.zeros((len(values), length + horizon), np.bool_)
    overlap = min(year, length - year)
    if overlap < _LEAST_OVERLAP * year:
        return closed
    shut = np.empty(length, np.bool_)
    for i in range(len(values)):
        start = zeros = 0  # the periods with no row count as zeros once the series has traded
        for t in range(length + 1):
            if t < length and not abs(values[i, t]) > 0:
                zeros += values[i, t] == 0 or start > 0
                continue
            long_run = zeros > _LEAST_RUN * year or (zeros > 0 and (start == 0 or t == length))
            for s in range(start, min(t + 1, length)):
                shut[s] = long_run and s < t
            start, zeros = t + 1, 0
        either = both = neither = changes = 0
        for t in range(length - overlap, length):
            either += shut[t] != shut[t - year]
            both += shut[t] and shut[t - year]
            neither += abs(values[i, t]) > 0 and abs(values[i, t - year]) > 0
            changes += shut[t] != shut[t - 1]
        alike = min(both, neither)
        agree = alike >= _AGREEMENT * (alike + either)
        if agree and alike >= max(_LEAST_SEASON * year, 3) and changes <= _MOST_CHANGES:
            for t in range(length + horizon):
                closed[i, t] = shut[t] if t < length else closed[i, t - year]
    return closed
