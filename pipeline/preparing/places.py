"""Which holidays and events apply to each node."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.errors import unknown
from cashcast.events import Event
from cashcast.frequency import day_number
from cashcast.hierarchy import Hierarchy
from cashcast.history import NO_PARENT
from cashcast.models.calendar.public_holidays import (
    NO_COUNTRY,
    Occasions,
    WorkingDays,
    country_code,
    is_subdivision,
    named_holidays,
    working_days,
)
from cashcast.models.calendar.schedules import Schedules, build_schedules
from cashcast.notices import Notice
from cashcast.settings.forecasting import ForecastSettings
from cashcast.timeline import Timeline

_Key = TypeVar("_Key")


@dataclass(frozen=True)
class Calendars:
    """`of_node` indexes `codes` and the three after it. `events` are everyone's; `local_events` are by node.

    So are `overrides`: the events that have the user's own factor, or are to be ignored.
    """

    codes: tuple[str, ...]
    of_node: Ints
    holidays: tuple[Occasions, ...]
    working: tuple[WorkingDays, ...]
    schedules: tuple[Schedules | None, ...]
    events: Occasions
    local_events: dict[int, Occasions]
    overrides: dict[int, list[Event]]

    def events_at(self, node: int, hierarchy: Hierarchy) -> Occasions:
        """The local events of a node and its ancestors."""
        return [event for each in hierarchy.lineage(node) for event in self.local_events.get(each, ())]

    def overrides_at(self, node: int, hierarchy: Hierarchy) -> list[Event]:
        """For each day, those of the nearest of the node and its ancestors."""
        by_day: dict[date, list[Event]] = {}
        for each in sorted(hierarchy.lineage(node)):
            by_day |= _grouped(self.overrides.get(each, ()), lambda event: event.day)
        return [event for events in by_day.values() for event in events]

    def given_factors(self, nodes: Ints, hierarchy: Hierarchy, timeline: Timeline, summed: bool) -> Floats:
        """(nodes, history + future): the user's factors, 1 where there is none, and NaN in a past period to ignore.

        Factors that meet multiply, so a closure wins. Where days are `summed`, each holds for its own day's share.
        """
        periods, frequency = timeline.periods, timeline.frequency
        days = frequency.first_days(periods + 1) - frequency.first_days(periods)
        given = np.ones((len(nodes), len(periods)))
        for row, node in enumerate(nodes.tolist() if self.overrides else ()):
            for at, events in _by_position(self.overrides_at(node, hierarchy), timeline).items():
                if summed:
                    by_day = _grouped(events, lambda event: event.day).values()
                    factor = 1 + math.fsum(_joint_factor(each) - 1 for each in by_day) / days[at]
                else:
                    factor = _joint_factor(events)
                ignored = at < timeline.length and factor > 0 and any(event.ignore for event in events)
                given[row, at] = np.nan if ignored else factor
        return given

    def about_meetings(self, hierarchy: Hierarchy, timeline: Timeline, summed: bool) -> Iterator[Notice]:
        """A notice for each node that has two factors for one day, or for one period that is not a sum of days."""
        for node, events in sorted(self.overrides.items()):
            groups = list(_by_position([event for event in events if not event.ignore], timeline).values())
            if summed:
                groups = [each for group in groups for each in _grouped(group, lambda event: event.day).values()]
            if met := [group for group in groups if len(_distinct(group)) > 1]:
                latest = max(met, key=lambda group: group[0].day)
                names = " and ".join(f"{name!r} ({factor:g})" for name, factor in _distinct(latest))
                joint = _joint_factor(latest)
                result = f"they multiply to {joint:g}" if joint else "the closure wins"
                message = f"On {min(event.day for event in latest)}, the events {names} meet, and {result}."
                if len(met) > 1:
                    message += f" Events meet on {len(met)} dates in all."
                yield Notice("choice", f"{hierarchy.names[node]}: {message}", hierarchy.names[node])

    def worked_weekends(self, nodes: Ints, timeline: Timeline) -> Bools:
        """(nodes, history + future), for daily data: the weekend days that are worked in exchange for a day off."""
        return np.array([np.isin(timeline.days, each.days[each.worked]) for each in self.working])[self.of_node[nodes]]

    def special_periods(self, nodes: Ints, hierarchy: Hierarchy, timeline: Timeline) -> Bools:
        """(nodes, history): whether a holiday or an event falls in the period, or it is a bridge day."""
        by_calendar = np.array([_marked([*days, *self.events], timeline) for days in self.holidays])
        if timeline.frequency.unit == "D":
            by_calendar |= [np.isin(timeline.days[: timeline.length], each.days[each.bridge]) for each in self.working]
        special: Bools = by_calendar[self.of_node[nodes]]
        for row, node in enumerate(nodes.tolist() if self.local_events else ()):
            special[row] |= _marked(self.events_at(node, hierarchy), timeline)
        return special


def _grouped(events: Iterable[Event], key: Callable[[Event], _Key]) -> dict[_Key, list[Event]]:
    groups = defaultdict(list)
    for event in events:
        groups[key(event)].append(event)
    return groups


def _by_position(events: Iterable[Event], timeline: Timeline) -> dict[int, list[Event]]:
    groups = _grouped(events, lambda event: timeline.frequency.period(event.day) - timeline.start)
    return {at: group for at, group in groups.items() if 0 <= at < timeline.length + timeline.horizon}


def _distinct(events: Iterable[Event]) -> list[tuple[str, float]]:
    """Their names and factors. An event that is listed twice, or on several days of one period, counts once."""
    return sorted({(event.name, event.factor) for event in events if event.factor is not None})


def _joint_factor(events: Iterable[Event]) -> float:
    return math.prod(factor for _, factor in _distinct(events))


def holiday_numbers(holidays: Occasions, timeline: Timeline) -> Ints:
    """For each day of history and future, a number for the name of its holiday, or -1."""
    numbers, names = np.full(len(timeline.periods), -1), sorted({name for _, name in holidays})
    for day, name in holidays:
        if 0 <= (at := day_number(day) - timeline.start) < len(numbers):
            numbers[at] = names.index(name)
    return numbers


def assign_calendars(
    hierarchy: Hierarchy, timeline: Timeline, settings: ForecastSettings, events: Sequence[Event]
) -> Calendars:
    default = country_code(settings.country) if settings.country else NO_COUNTRY
    own = {}
    if level := settings.calendar.country_level:
        depth = hierarchy.levels.index(level)
        for node in np.flatnonzero(hierarchy.depths == depth).tolist():
            if hierarchy.labels[node] != NO_PARENT:
                own[node] = _code_of_label(hierarchy.labels[node], default, level)
    for name, nodes in _find(hierarchy, list(settings.calendar.countries), strict=True).items():
        own |= dict.fromkeys(nodes, country_code(settings.calendar.countries[name], "calendar.countries"))
    codes = sorted({default, *own.values()})
    of_node = np.full(len(hierarchy.names), codes.index(own.get(0, default)))
    for node, parent in enumerate(hierarchy.parents.tolist() if own else ()):
        if node:
            of_node[node] = codes.index(own[node]) if node in own else of_node[parent]

    years = range(timeline.date(0).year - 1, timeline.date(timeline.length + timeline.horizon).year + 2)
    local: dict[int, list[tuple[date, str]]] = defaultdict(list)
    overrides = defaultdict(list)
    found = _find(hierarchy, [event.node for event in events if event.node], strict=False)
    for event in events:
        for node in found.get(event.node, ()) if event.node else (0,):
            if event.ignore or event.factor is not None:
                overrides[node].append(event)
            else:
                local[node].append((event.day, event.name))
    everyone = local.pop(0, [])
    holidays = tuple(named_holidays(code, years, settings.calendar.holiday_categories) for code in codes)
    working = tuple(_working_days(code, years, settings.calendar.holiday_categories) for code in codes)
    daily = timeline.frequency.unit == "D"
    schedules = tuple(
        build_schedules(timeline, *each) if daily else None for each in zip(working, holidays, strict=True)
    )
    return Calendars(tuple(codes), of_node, holidays, working, schedules, everyone, dict(local), dict(overrides))


def _working_days(code: str, years: range, categories: Sequence[str]) -> WorkingDays:
    """Even where no country is known, pay does not come at the turn of the year."""
    days = np.arange(day_number(date(years.start, 1, 1)), day_number(date(years.stop, 1, 1)))
    working = working_days(code, days, categories)
    if code != NO_COUNTRY:
        return working
    return replace(working, holiday=np.isin(days, [day_number(day) for day, _ in named_holidays(code, years)]))


def _code_of_label(label: str, default: str, level: str) -> str:
    country = default.partition("-")[0]
    code = f"{country}-{label}" if default != NO_COUNTRY and is_subdivision(country, label) else label
    return country_code(code, f"calendar.country_level, which takes each value of {level!r} for a place")


def _find(hierarchy: Hierarchy, names: Sequence[str], strict: bool) -> dict[str, list[int]]:
    """The nodes of each name. There may be several, at different levels."""
    wanted, found = set(names), defaultdict(list)
    for node, name in enumerate(hierarchy.names if wanted else ()):
        if name in wanted:
            found[name].append(node)
    if strict and (missing := wanted - set(found)):
        raise unknown("node in calendar.countries", min(missing), hierarchy.names)
    return found


def _marked(occasions: Occasions, timeline: Timeline) -> Bools:
    days = np.array([day_number(day) for day, _ in occasions], dtype=np.int64)
    return np.isin(timeline.periods[: timeline.length], timeline.frequency.periods(days))
