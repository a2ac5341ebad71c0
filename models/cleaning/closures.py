"""Periods in which a site is shut: every Sunday, or every winter."""

import math

import numpy as np

from cashcast.arrays import Bools, Floats, kernel

_CHANCE = 1e-4  # a run of idle weekdays less likely than this is no accident
_LEAST_WEEKS = 4  # unless the weekday has never been open, when two will do
_AGREEMENT = 0.9  # share of the year in which two years must agree on being shut
_LEAST_SEASON = 0.15  # of a year, both open and shut
_LEAST_SPELL = 0.07  # of a year: a shorter run of zeros is an outage or chance


@kernel
def closed_weekdays(values: Floats, horizon: int) -> Bools:
    """(series, periods + horizon): weekdays with no demand, as zeros or no rows, in all the latest weeks of trade."""
    length = values.shape[1]
    closed = np.zeros((len(values), length + horizon), np.bool_)
    for i in range(len(values)):
        for last in range(max(length - 7, 0), length):
            weeks = active = days = 0.0
            t = first = last
            while t >= 0 and not abs(values[i, t]) > 0:
                busy = 0
                for s in range(max(t - 6, 0), t):
                    busy += abs(values[i, s]) > 0
                if busy:
                    weeks, active, first = weeks + 1, active + busy, t
                t -= 7
            for step in range(1, 7):  # how many weekdays are open at all
                s = last - step
                while s > first - 7 and s >= 0 and not abs(values[i, s]) > 0:
                    s -= 7
                days += s > first - 7 and s >= 0
            idle = 1 - (active + 0.5) / (days * weeks + 1)
            if weeks >= (2 if t < 0 else _LEAST_WEEKS) and weeks * math.log(idle) < math.log(_CHANCE):
                for s in range(t + 7, length + horizon, 7):
                    closed[i, s] = True
    return closed


@kernel
def closed_seasons(values: Floats, horizon: int, year: int) -> Bools:
    """(series, periods + horizon): long spells of zeros, where the last two years have them at the same time.

    The future repeats the last year.
    """
    length = values.shape[1]
    closed = np.zeros((len(values), length + horizon), np.bool_)
    overlap = min(year, length - year)
    if overlap < _AGREEMENT * year:
        return closed
    shut = np.empty(length, np.bool_)
    for i in range(len(values)):
        start = zeros = 0
        for t in range(length + 1):
            if t < length and not abs(values[i, t]) > 0:
                zeros += values[i, t] == 0
                continue
            spell = zeros > _LEAST_SPELL * year or (zeros > 0 and (start == 0 or t == length))
            for s in range(start, min(t + 1, length)):
                shut[s] = spell and s < t
            start, zeros = t + 1, 0
        agree = both = neither = changes = 0
        for t in range(length - overlap, length):
            agree += shut[t] == shut[t - year]
            both += shut[t] and shut[t - year]
            neither += abs(values[i, t]) > 0 and abs(values[i, t - year]) > 0
            changes += shut[t] != shut[t - 1]
        if agree >= _AGREEMENT * overlap and min(both, neither) >= _LEAST_SEASON * year and changes <= 4:
            for t in range(length + horizon):
                closed[i, t] = shut[t] if t < length else closed[i, t - year]
    return closed
