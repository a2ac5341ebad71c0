"""Learn the calendar of the fleet as a whole."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from cashcast.arrays import Floats
from cashcast.frequency import weekdays
from cashcast.models.calendar.fit import Design
from cashcast.models.calendar.fleet import FleetCalendar, build_design, learn_fleet_calendar, misfit
from cashcast.models.calendar.public_holidays import Occasions, weekend
from cashcast.pipeline.nodewise import take
from cashcast.pipeline.preparing.clean import Cleaned, Mark
from cashcast.pipeline.preparing.setup import Setup, sample
from cashcast.pipeline.stage import Chunks, fleet_stage

_CLEARLY_BETTER = 0.98  # of the usual reading's squared errors; luck alone moves them by about a percent
_FRIDAY = 4  # a week dated by this day or a later one is usually the week ending then


@dataclass(frozen=True)
class Calendar:
    """For each of the setup's calendars: the terms, and the fleet's own effects unless pooling is off.

    `lag` is the days by which a holiday or event is moved on, to fall in the period that is dated by its last day.
    """

    designs: tuple[Design, ...]
    fleets: tuple[FleetCalendar | None, ...]
    lag: int


@fleet_stage("learn the calendar")
def learn_calendar(cleaned: Chunks[Cleaned], setup: Setup) -> Calendar:
    """Takes a sample of the cleaned series, and gives the fleet's weekday, payday, holiday and other effects."""
    fleet, calendars, settings = sample(cleaned, setup), setup.calendars, setup.settings.calendar
    numbers = range(len(calendars.codes))
    if not settings.enabled:
        return Calendar(tuple(Design(setup.timeline, (), None) for _ in numbers), (None,) * len(numbers), 0)
    fleet = take(fleet, ~fleet.signed & (fleet.values > 0).any(axis=1))
    given = given_factors(fleet, setup)[:, : setup.timeline.length]
    values, wild = fleet.values / given, with_outliers(fleet) / given
    members = [calendars.of_node[fleet.nodes] == number for number in numbers]
    lag = _lag([values[rows] for rows in members], setup)
    designs = tuple(_design(number, lag, setup) for number in numbers)
    fleets = tuple(
        learn_fleet_calendar(values[rows], wild[rows], design) if settings.pooled and rows.any() else None
        for rows, design in zip(members, designs, strict=True)
    )
    return Calendar(designs, fleets, lag)


def given_factors(chunk: Cleaned, setup: Setup) -> Floats:
    """The user's own factors, with 1 for the periods that cleaning has already closed or hidden for them."""
    given = setup.calendars.given_factors(chunk.nodes, setup.hierarchy, setup.timeline, setup.summed)
    return np.where(given > 0, given, 1.0)


def with_outliers(chunk: Cleaned) -> Floats:
    """The values, with those that were masked as too high put back."""
    return np.where((chunk.marks == Mark.OUTLIER) & (chunk.raw > 0), chunk.raw + chunk.offsets[:, None], chunk.values)


def moved(occasions: Occasions, lag: int) -> Occasions:
    return [(day + timedelta(days=lag), name) for day, name in occasions]


def _design(number: int, lag: int, setup: Setup) -> Design:
    calendars = setup.calendars
    holidays, events = moved(calendars.holidays[number], lag), moved(calendars.events, lag)
    return build_design(setup.timeline, holidays, weekend(calendars.codes[number]), events, calendars.schedules[number])


def _lag(values: list[Floats], setup: Setup) -> int:
    """Weekly totals do not say whether their date is the week's first day or its last, but their holidays do."""
    if setup.timeline.frequency.unit != "W" or setup.summed:
        return 0
    usual, other = (6, 0) if weekdays(setup.timeline.days)[0] >= _FRIDAY else (0, 6)
    errors = {
        lag: sum(misfit(own, _design(number, lag, setup)) for number, own in enumerate(values) if len(own))
        for lag in (usual, other)
    }
    return other if errors[other] < _CLEARLY_BETTER * errors[usual] else usual
