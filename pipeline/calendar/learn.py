"""Learn the calendar of the fleet as a whole."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.frequency import weekdays
from cashcast.models.calendar.design import Design
from cashcast.models.calendar.fleet import FleetCalendar, build_design, learn_fleet_calendar, misfit
from cashcast.models.calendar.predictors import FleetCurves
from cashcast.models.calendar.public_holidays import Occasions
from cashcast.models.cleaning.unusual import unusual_end
from cashcast.notices import Notice
from cashcast.pipeline.calendar.user_factors import FAINT, UserFactors, learn_curves, user_factors, with_outliers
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
    `curves` are what the predictors do, if there are any.
    """

    designs: tuple[Design, ...]
    fleets: tuple[FleetCalendar | None, ...]
    lag: int = 0
    curves: FleetCurves | None = None
    notices: tuple[Notice, ...] = ()

    def shared_factors(self, numbers: Ints) -> Floats:
        """(numbers, history + future): the fleet's factors in the calendars of these numbers."""
        ones = np.ones(len(self.designs[0].timeline.periods))
        return np.array([each.fleet.factors.total[0] if each else ones for each in self.fleets])[numbers]


@fleet_stage("learn the calendar")
def learn_calendar(cleaned: Chunks[Cleaned], setup: Setup) -> Calendar:
    """Takes a sample of the cleaned series, and gives the fleet's weekday, payday, holiday and other effects."""
    sampled = sample(cleaned, setup)
    sampled = take(sampled, np.flatnonzero((sampled.values > 0).any(axis=1)))
    # A net flow need not rise when withdrawals do, so it teaches no calendar, and predictors only if no others can.
    fleet = take(sampled, ~sampled.signed)
    teachers, numbers = fleet if len(fleet.nodes) else sampled, setup.calendars.of_node

    # The predictors are first judged on ordinary days alone. They and the calendar are then fitted in turn.
    curves = learn_curves(teachers, None, setup)
    given = user_factors(fleet, curves, None, setup)
    calendar = _learn(fleet, given, setup)
    if curves:
        curves = learn_curves(teachers, calendar.shared_factors(numbers[teachers.nodes]), setup)
        given = user_factors(fleet, curves, calendar.shared_factors(numbers[fleet.nodes]), setup)
        calendar = _learn(fleet, given, setup)

    found = sum(np.count_nonzero(each.fleet.recurrences.logs) for each in calendar.fleets if each)
    say(f"Learnt the calendar from {len(fleet.nodes):,} series. Paydays and other peaks that they share: {found}.")
    factors = calendar.shared_factors(numbers[fleet.nodes]) * given.total * ~given.closed
    meetings = setup.calendars.about_meetings(setup.hierarchy, setup.timeline, setup.summed)
    return replace(calendar, curves=curves, notices=(*_unusual(fleet, factors, setup), *meetings))


def _learn(fleet: Cleaned, given: UserFactors, setup: Setup) -> Calendar:
    count, settings = len(setup.calendars.codes), setup.settings.calendar
    if not settings.enabled:
        return Calendar((Design(setup.timeline, (), None),) * count, (None,) * count)
    values, wild = given.taken_out_of(fleet.values), given.taken_out_of(with_outliers(fleet))
    members = [setup.calendars.of_node[fleet.nodes] == number for number in range(count)]
    lag = _lag([values[rows] for rows in members], setup)
    designs = tuple(_design(number, lag, setup) for number in range(count))
    fleets = tuple(
        learn_fleet_calendar(values[rows], wild[rows], design) if settings.pooled and rows.any() else None
        for rows, design in zip(members, designs, strict=True)
    )
    return Calendar(designs, fleets, lag)


def moved(occasions: Occasions, lag: int) -> Occasions:
    return [(day + timedelta(days=lag), name) for day, name in occasions]


def _unusual(fleet: Cleaned, factors: Floats, setup: Setup) -> tuple[Notice, ...]:
    timeline = setup.timeline
    raw, latest = np.where(fleet.marks == Mark.IGNORED, np.nan, fleet.raw), _LATEST[timeline.frequency.unit]
    past = factors[:, : timeline.length]
    count, ratio = unusual_end(raw, np.where(past > FAINT, past, 0), latest)  # a nearly dead day counts as closed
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
    return build_design(setup.timeline, holidays, calendars.working[number], events, calendars.schedules[number])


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
