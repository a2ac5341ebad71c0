"""The schedules on which demand may recur: paydays, fixed dates, and the run-ups to holidays. For daily data."""

import calendar
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.frequency import day_date, month_numbers, month_starts, weekdays
from cashcast.models.calendar.public_holidays import (
    DAY_IN_LIEU,
    Occasions,
    WorkingDays,
    days_by_name,
    first_days,
    ramadan_ends,
)
from cashcast.timeline import Timeline

RUN_UPS = (3, 5, 7, 10, 12, 14, 18, 21, 25, 30)  # days; near enough together for a holiday's own slots to do the rest

_FIRST_WORKING_DAYS, _LAST_WORKING_DAYS = 10, 5  # pay is counted from the ends of the month, never to its middle
_RUSH = 3  # days that are tried together, where one alone is seen too seldom; a longer rush is found as several
_RAMADAN_DAYS = 30


@dataclass(frozen=True)
class Schedules:
    """Schedule s holds the positions `days[offsets[s]:offsets[s + 1]]` of history and future, in order.

    kinds      its effect, one of results.EFFECTS
    spans      days in a row that make one occurrence
    costs      2 ln of the number of schedules like it: what a search through them gains by luck
    dips       whether it may lower demand too
    changes    occurrences that can show its effect to have changed; 0 if it is not tested for that
    late       whether it would take what belongs to the terms or to a simpler schedule, and so must wait for them
    """

    names: tuple[str, ...]
    kinds: tuple[str, ...]
    offsets: Ints
    days: Ints
    spans: Ints
    costs: Floats
    dips: Bools
    changes: Ints
    late: Bools

    def of(self, schedule: int) -> Ints:
        return self.days[self.offsets[schedule] : self.offsets[schedule + 1]]


class _Member(NamedTuple):
    name: str
    days: Ints
    span: int = 1


class _Group(NamedTuple):
    """Schedules of one sort."""

    kind: str
    members: list[_Member]
    dips: bool = False
    changes: int = 0
    late: bool = False


def build_schedules(timeline: Timeline, working: WorkingDays, holidays: Occasions) -> Schedules:
    days = timeline.days
    months = np.arange(month_numbers(days[:1])[0] - 1, month_numbers(days[-1:])[0] + 2)
    years = range(timeline.date(0).year, day_date(days[-1]).year + 2)
    ramadan = _before(ramadan_ends(years), _RAMADAN_DAYS)
    by_weekday = [_Member(f"{name}s", days[weekdays(days) == day]) for day, name in enumerate(calendar.day_name)]
    dates = list(_dates(days, 1))
    groups = (
        _Group("weekday", by_weekday, changes=3, late=True),
        _Group("payday", [*_days_of_month(months, working), *_counted_days(months, working)], changes=2),
        _Group("payday", [each for span in range(2, _RUSH + 1) for each in _rushes(months, span)], late=True),
        _Group("payday", list(_cycles(days, working)), changes=3),
        _Group("payday", [each for first in range(3) for each in _quarterly(months, first, working)], late=True),
        _Group("holiday", [_Member("Ramadan", ramadan, _RAMADAN_DAYS)], dips=True),
        _Group("holiday", list(_run_ups(holidays))),
        _Group("holiday", list(_eves(holidays, working))),
        _Group("annual", [each for member in dates for each in _rolled(member, working)]),
        _Group("annual", [*dates, *_dates(days, _RUSH)], dips=True, late=True),
    )
    members, of_group = zip(*((member, group) for group in groups for member in group.members), strict=True)
    # All the days are cut to the timeline at once. Two occurrences that were moved to one day count once.
    owners = np.repeat(np.arange(len(members)), [len(member.days) for member in members])
    positions = np.concatenate([member.days for member in members]) - days[0]
    repeated = (np.diff(positions, prepend=-1) == 0) & (np.diff(owners, prepend=-1) == 0)
    kept = (positions >= 0) & (positions < len(days)) & ~repeated
    return Schedules(
        names=tuple(member.name for member in members),
        kinds=tuple(group.kind for group in of_group),
        offsets=np.searchsorted(owners[kept], np.arange(len(members) + 1)),
        days=positions[kept],
        spans=np.array([member.span for member in members]),
        costs=np.array([2 * math.log(len(group.members) * (1 + group.dips)) for group in of_group]),
        dips=np.array([group.dips for group in of_group]),
        changes=np.array([group.changes for group in of_group]),
        late=np.array([group.late for group in of_group]),
    )


def _rolled(member: _Member, working: WorkingDays) -> Iterator[_Member]:
    """The schedule as it falls, and moved either way off weekends and holidays."""
    yield member
    yield _Member(f"{member.name} or the working day before", working.on_or_before(member.days))
    yield _Member(f"{member.name} or the working day after", working.on_or_after(member.days))


def _days_of_month(months: Ints, working: WorkingDays) -> Iterator[_Member]:
    starts, ends = month_starts(months), month_starts(months + 1) - 1
    for day in range(31, 0, -1):
        name = "last day of the month" if day == 31 else _ordinal(day)
        yield from _rolled(_Member(f"payday on the {name}", np.minimum(starts + day - 1, ends)), working)


def _counted_days(months: Ints, working: WorkingDays) -> Iterator[_Member]:
    """The fifth working day, the last Friday and so on."""
    starts, ends = month_starts(months), month_starts(months + 1) - 1
    for count in range(1, _FIRST_WORKING_DAYS + 1):
        name = _ordinal(count)
        yield _Member(f"payday on the {name} working day of the month", working.on_or_after(starts, count - 1))
    for count in range(1, _LAST_WORKING_DAYS + 1):
        name = "last" if count == 1 else f"{_ordinal(count)} last"
        yield _Member(f"payday on the {name} working day of the month", working.on_or_before(ends, count - 1))
    for weekday, name in enumerate(calendar.day_name):
        firsts = starts + (weekday - weekdays(starts)) % 7
        for week in range(4):
            yield _Member(f"payday on the {_ordinal(week + 1)} {name} of the month", firsts + 7 * week)
        yield _Member(f"payday on the last {name} of the month", ends - (weekdays(ends) - weekday) % 7)


def _cycles(days: Ints, working: WorkingDays) -> Iterator[_Member]:
    for period, every in ((14, "second"), (28, "fourth")):
        for first in days[:period].tolist():
            name = f"payday every {every} {calendar.day_name[day_date(first).weekday()]}"
            member = _Member(name, np.arange(first, days[-1] + period, period))
            # Moved off a weekend, it would only be another weekday's cycle.
            yield from [member] if first in working.days[working.weekend] else _rolled(member, working)


def _rushes(months: Ints, span: int) -> Iterator[_Member]:
    for day in range(1, 29):
        after = month_starts(months) + day - 1 + span
        yield _Member(f"payday on the {span} days from the {_ordinal(day)}", _before(after, span), span)
    yield _Member(f"payday on the last {span} days of the month", _before(month_starts(months + 1), span), span)


def _quarterly(months: Ints, first: int, working: WorkingDays) -> Iterator[_Member]:
    own_months, words = months[months % 3 == first], f"every third month from {calendar.month_name[first + 1]}"
    for member in (*_days_of_month(own_months, working), *_rushes(own_months, _RUSH)):
        yield member._replace(name=f"{member.name}, {words}")


def _feasts(holidays: Occasions) -> list[tuple[str, Ints]]:
    return [(name, first_days(days)) for name, days in days_by_name(holidays).items() if name != DAY_IN_LIEU]


def _before(days: Ints, span: int) -> Ints:
    return (days[:, None] - np.arange(span, 0, -1)).ravel()


def _run_ups(holidays: Occasions) -> Iterator[_Member]:
    for name, firsts in _feasts(holidays):
        for span in RUN_UPS:
            yield _Member(f"the {span} days before {name}", _before(firsts, span), span)


def _eves(holidays: Occasions, working: WorkingDays) -> Iterator[_Member]:
    """The rush before a holiday, or after it, may keep to the days on which banks are open."""
    for name, firsts in _feasts(holidays):
        yield _Member(f"the last working day before {name}", working.on_or_before(firsts - 1))
        yield _Member(f"the day before {name}", firsts - 1)
        yield _Member(f"the first working day after {name}", working.on_or_after(firsts + 1))


def _dates(days: Ints, span: int) -> Iterator[_Member]:
    years = np.arange(day_date(days[0]).year - 1, day_date(days[-1]).year + 2) - 1970
    words = f"the {span} days from " if span > 1 else ""
    for month in range(12):
        starts = month_starts(12 * years + month)[:, None] + np.arange(span)
        for day in range(calendar.monthrange(1970, month + 1)[1]):
            yield _Member(f"{words}{day + 1} {calendar.month_name[month + 1]} each year", (starts + day).ravel(), span)


def _ordinal(number: int) -> str:
    return f"{number}{'th' if 10 < number < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"
