"""Holidays in weekly and monthly totals.

A total is the mean of its days, so a rush before a feast is split between two periods as its days are:

    factor[t] = 1 + Σ_w θ[w] · (share of period t's days that lie in window w)

A window is a holiday's own days, or some days before or after them. So a feast that moves takes its rush with it.
"""

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.models.calendar.occasions import is_festival
from cashcast.models.calendar.public_holidays import DAY_IN_LIEU, Occasions, days_by_name, first_days
from cashcast.models.calendar.shrinkage import Prior
from cashcast.models.calendar.terms import NO_SLOT, Term
from cashcast.timeline import Timeline

# Windows, as so many days before (negative) or after the holiday. A rush of another length is a blend of two.
_AROUND_FESTIVAL = (-2, -4, -7, -10, -14, -21, -30, 3, 7)
_AROUND_HOLIDAY = (-3, -7, 3)

# Standard deviations of what a window adds to each of its days, for a window of one day. A longer one adds less a day.
_ON_THE_DAY_SD = 0.3
_FESTIVAL_SD = 0.4
_NEARBY_SD = 0.15

_MOVING = 7  # days of the year; the month's own factor already holds a holiday that moves by no more than this


def coarse_holiday_term(timeline: Timeline, holidays: Occasions) -> Term:
    """Each period that a window touches is a slot of its own, labelled by the nearest holiday."""
    by_name = days_by_name(holidays)
    if timeline.frequency.unit == "M":
        by_name = {name: days for name, days in by_name.items() if _moves(days) and name != DAY_IN_LIEU}
    rows, deviations = [], []
    for name, days in by_name.items():
        around = () if name == DAY_IN_LIEU else _AROUND_FESTIVAL if is_festival(name) else _AROUND_HOLIDAY
        for window in (0, *around):
            rows.append(_shares(_window(days, window), timeline))
            nearby = _FESTIVAL_SD if is_festival(name) else _NEARBY_SD
            deviations.append(nearby / abs(window) ** 0.5 if window else _ON_THE_DAY_SD)
    for window in (0, *_AROUND_HOLIDAY) if by_name else ():  # what all holidays have in common
        rows.append(_shares(np.concatenate([_window(days, window) for days in by_name.values()]), timeline))
        deviations.append(_NEARBY_SD)

    basis = np.array(rows).reshape(len(rows), len(timeline.periods))
    touched = np.flatnonzero(basis.any(axis=0))
    slots = np.full(len(timeline.periods), NO_SLOT)
    slots[touched] = np.arange(len(touched))
    # A slot has no effect of its own, which would only fit its one value. Its block is the last, and has no variance.
    variances = np.array([*deviations, 0.0]) ** 2
    prior = Prior(basis[:, touched], np.arange(len(rows)), np.full(len(touched), len(rows)), variances)
    return Term("holiday", slots[None], _labels(timeline.periods[touched], by_name, timeline), prior)


def _moves(days: Ints) -> bool:
    firsts = first_days(days).astype("M8[D]")
    return bool(np.ptp((firsts - firsts.astype("M8[Y]")).astype(np.int64)) > _MOVING)


def _window(days: Ints, window: int) -> Ints:
    if window < 0:
        return (first_days(days)[:, None] + np.arange(window, 0)).ravel()
    if window > 0:
        last_days = -first_days(-days[::-1])
        return (last_days[:, None] + np.arange(1, window + 1)).ravel()
    return days


def _shares(days: Ints, timeline: Timeline) -> Floats:
    """The share of each period's days that are among these."""
    edges = timeline.frequency.first_days(np.append(timeline.periods, timeline.periods[-1] + 1))
    shares: Floats = np.diff(np.searchsorted(np.unique(days), edges)) / np.diff(edges)
    return shares


def _labels(periods: Ints, by_name: dict[str, Ints], timeline: Timeline) -> tuple[tuple[str, int], ...]:
    """For each period the nearest holiday, and its distance in periods. Of two that are as near, a festival wins."""
    held = [
        (period, name)
        for name in sorted(by_name, key=lambda name: (name == DAY_IN_LIEU, not is_festival(name)))
        for period in timeline.frequency.periods(by_name[name]).tolist()
    ]
    offsets = periods[:, None] - np.array([period for period, _ in held], dtype=np.int64)
    nearest = [int(np.abs(own).argmin()) for own in offsets]
    return tuple((held[each][1], int(own[each])) for own, each in zip(offsets, nearest, strict=True))
