"""The calendar as terms. A term sorts periods into slots, such as weekdays, and each slot gets a factor."""

import calendar
from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.frequency import month_numbers, month_starts, weekdays
from cashcast.models.calendar.public_holidays import WorkingDays
from cashcast.models.calendar.shrinkage import Prior, independent_prior
from cashcast.timeline import Timeline

NO_SLOT = -1

# Standard deviations of effects before any data is seen. Each is only a starting point for the evidence,
# so its order of size is what matters.
_SEASON_SD = 0.2  # weekdays and months commonly differ by tens of percent
_CURVE_SD = 0.02  # a wave through the month is presumed a tenth of that, until the data show more
_DAY_OFF_SD = 0.1  # a day that many take off, or work against their habit, differs by less than a holiday
_SLOT_SD = 0.01  # a single day of the month is seen only twelve times a year, so it is shrunk the hardest

_MONTH_HARMONICS = 4  # the shortest wave is then about a week; anything sharper is left to the single days
_PAYDAYS = (15, 25)  # besides the month's ends; pay comes on the last working day up to these
_WORKING_DAYS = 2  # from each end of the month: a payday and its neighbour. The days of the month cover the rest


@dataclass(frozen=True)
class Term:
    """`slots` is (1 or series, history + future), NO_SLOT where the term does not apply.

    `labels` has a name and a position for each slot.
    """

    kind: str
    slots: Ints
    labels: tuple[tuple[str, int], ...]
    prior: Prior


def weekday_term(timeline: Timeline, working: WorkingDays) -> Term:
    """A day counts as the weekday that has its place in today's working week.

    So before a country moved its weekend, its Fridays count as Saturdays. A weekend day that is worked is midweek.
    """
    last_days_off = working.days[:-1][working.weekend[:-1] & ~working.weekend[1:]]
    week_ends = weekdays(last_days_off[np.searchsorted(last_days_off, timeline.days)])
    todays_end = week_ends[timeline.length - 1]
    slots = weekdays(timeline.days + todays_end - week_ends)
    slots[np.isin(timeline.days, working.days[working.worked])] = (todays_end + 3) % 7
    labels = tuple((name, position) for position, name in enumerate(calendar.day_name, 1))
    return Term("weekday", slots[None], labels, _prior(7, _SEASON_SD))


def working_week_term(timeline: Timeline, working: WorkingDays) -> Term:
    """The working days that holidays make unusual. A bridge day lies alone between a holiday and another day off."""
    kinds = {"A bridge day": working.bridge}
    for weekday, name in enumerate(calendar.day_name):
        kinds[f"A {name} that is worked"] = working.worked & (weekdays(working.days) == weekday)
    slots = np.full(len(timeline.days), NO_SLOT)
    labels: list[tuple[str, int]] = []
    for name, days in kinds.items():
        if (own := np.isin(timeline.days, working.days[days])).any():
            slots[own] = len(labels)
            labels.append((name, 0))
    return Term("holiday", slots[None], tuple(labels), independent_prior([_DAY_OFF_SD] * len(labels)))


def month_of_year_term(timeline: Timeline) -> Term:
    labels = tuple((name, position) for position, name in enumerate(calendar.month_name[1:], 1))
    return Term("annual", timeline.periods[None] % 12, labels, _prior(12, _SEASON_SD))


def month_term(timeline: Timeline) -> Term:
    """The day of the month. Every last day counts as the 31st; the others keep their dates, even in February."""
    day, left = _place_in_month(timeline.days)
    angles = 2 * np.pi * np.arange(31) / 31
    curves = [wave(k * angles) / k for k in range(1, _MONTH_HARMONICS + 1) for wave in (np.cos, np.sin)]
    labels = tuple(("day of the month", position) for position in range(1, 32))
    return Term("month", np.where(left == 0, 30, day)[None], labels, _prior(31, _SLOT_SD, np.array(curves)))


def week_of_month_term(timeline: Timeline) -> Term:
    """The first Monday, the last Friday and so on."""
    day, left = _place_in_month(timeline.days)
    week = np.where(left < 7, 3, np.minimum(day // 7, 2))
    labels = tuple(
        (f"{which} {name}", 0) for which in ("first", "second", "third", "last") for name in calendar.day_name
    )
    return Term("month", (week * 7 + weekdays(timeline.days))[None], labels, _prior(len(labels), _SLOT_SD))


def payday_term(timeline: Timeline, working: WorkingDays) -> Term:
    """Working days at each end of the month, and those on which mid-month pay arrives."""
    months = month_numbers(timeline.days)
    starts, ends = month_starts(months), month_starts(months + 1) - 1
    paydays = {}
    for step in range(_WORKING_DAYS):
        paydays["working day", step + 1] = working.on_or_after(starts, step)
        paydays["working day", -step - 1] = working.on_or_before(ends, step)
    for day in _PAYDAYS:
        paydays["payday", day] = working.on_or_before(starts + day - 1)
    slots = np.full(len(months), NO_SLOT)
    for slot, days in enumerate(paydays.values()):
        slots[days == timeline.days] = slot
    return Term("month", slots[None], tuple(paydays), independent_prior([_SLOT_SD] * len(paydays)))


def _place_in_month(days: Ints) -> tuple[Ints, Ints]:
    """Days since the month's first, and days until its last."""
    months = month_numbers(days)
    return days - month_starts(months), month_starts(months + 1) - 1 - days


def _prior(slots: int, slot_sd: float, curves: Floats | None = None) -> Prior:
    basis = np.zeros((0, slots)) if curves is None else curves
    return Prior(basis, np.ones(len(basis), np.int64), np.zeros(slots, np.int64), np.array([slot_sd, _CURVE_SD]) ** 2)
