"""Learn the calendar of the fleet as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from cashcast.arrays import Floats
from cashcast.frequency import weekdays
from cashcast.models.calendar.design import Design
from cashcast.models.calendar.fleet import FleetCalendar, build_design, learn_fleet_calendar, misfit
from cashcast.models.calendar.public_holidays import Occasions, weekend
from cashcast.models.cleaning.unusual import unusual_end
from cashcast.notices import Notice
from cashcast.pipeline.nodewise import take
from cashcast.pipeline.preparing.clean import Cleaned, Mark
from cashcast.pipeline.preparing.setup import Setup, sample
from cashcast.pipeline.stage import Chunks, fleet_stage, say

_CLEARLY_BETTER = 0.98  # of the usual reading's squared errors; luck alone moves them by about a percent
_LATEST = {"D": 14, "W": 3, "M": 2}  # periods; by then the forecast has followed a change as a level shift
_FRIDAY = 4  # a week dated by this day or a later one is usually the week ending then


@dataclass(frozen=True)
class Calendar:
    """For each of the setup's calendars: the terms, and the fleet's own effects unless pooling is off.

    `lag` is the days by which a holiday or event is moved on, to fall in the period that is dated by its last day.
    """

    designs: tuple[Design, ...]
    fleets: tuple[FleetCalendar | None, ...]
    lag: int
    notices: tuple[Notice, ...]


@fleet_stage("learn the calendar")
def learn_calendar(cleaned: Chunks[Cleaned], setup: Setup) -> Calendar:
    """Takes a sample of the cleaned series, and gives the fleet's weekday, payday, holiday and other effects."""
    fleet, calendars, settings = sample(cleaned, setup), setup.calendars, setup.settings.calendar
    numbers = range(len(calendars.codes))
    fleet = take(fleet, ~fleet.signed & (fleet.values > 0).any(axis=1))
    if not settings.enabled:
        none = (None,) * len(numbers)
        return Calendar((Design(setup.timeline, (), None),) * len(numbers), none, 0, _unusual(fleet, none, setup))
    given = given_factors(fleet, setup)[:, : setup.timeline.length]
    values, wild = fleet.values / given, with_outliers(fleet) / given
    members = [calendars.of_node[fleet.nodes] == number for number in numbers]
    lag = _lag([values[rows] for rows in members], setup)
    designs = tuple(_design(number, lag, setup) for number in numbers)
    fleets = tuple(
        learn_fleet_calendar(values[rows], wild[rows], design) if settings.pooled and rows.any() else None
        for rows, design in zip(members, designs, strict=True)
    )
    found = sum(int((each.fleet.recurrences.logs != 0).sum()) for each in fleets if each)
    say(f"Learnt the calendar from {len(values):,} series. Paydays and other recurring peaks that they share: {found}.")
    return Calendar(designs, fleets, lag, _unusual(fleet, fleets, setup))


def given_factors(chunk: Cleaned, setup: Setup) -> Floats:
    """The user's own factors, with 1 for the periods that cleaning has already closed or hidden for them."""
    given = setup.calendars.given_factors(chunk.nodes, setup.hierarchy, setup.timeline, setup.summed)
    return np.where(given > 0, given, 1.0)


def with_outliers(chunk: Cleaned) -> Floats:
    """The values, with those that were masked as too high put back."""
    return np.where((chunk.marks == Mark.OUTLIER) & (chunk.raw > 0), chunk.raw + chunk.offsets[:, None], chunk.values)


def moved(occasions: Occasions, lag: int) -> Occasions:
    return [(day + timedelta(days=lag), name) for day, name in occasions]


def _unusual(fleet: Cleaned, fleets: Sequence[FleetCalendar | None], setup: Setup) -> tuple[Notice, ...]:
    timeline, size = setup.timeline, fleet.closed.shape[1]
    shared = np.array([each.fleet.factors.total[0] if each else np.ones(size) for each in fleets])
    factors = shared[setup.calendars.of_node[fleet.nodes]] * given_factors(fleet, setup) * ~fleet.closed
    raw, latest = np.where(fleet.marks == Mark.IGNORED, np.nan, fleet.raw), _LATEST[timeline.frequency.unit]
    count, ratio = unusual_end(raw, factors[:, : timeline.length], latest)
    if not count:
        return ()
    since = str(timeline.date(timeline.length - count)) + (" or earlier" if count == latest else "")
    times = f"{float(f'{ratio:.2g}'):g}" if ratio >= 0.005 else "0"
    message = (
        f"The whole fleet has paid out {times} times its usual since {since}. The forecast may follow that or not."
    )
    return (Notice("unusual", f"{message} Check that the last loads are whole, and in the same unit as before."),)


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
