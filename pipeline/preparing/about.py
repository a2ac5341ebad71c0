"""What a run's set-up tells the user: every choice that it made for them, and everything that it left out."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from cashcast.errors import InputError
from cashcast.events import Event
from cashcast.frequency import Frequency, day_date, day_number
from cashcast.hierarchy import Hierarchy
from cashcast.history import DEPOSITS
from cashcast.models.calendar.public_holidays import NO_COUNTRY, differs_by_subdivision
from cashcast.notices import Notice
from cashcast.pipeline.preparing.places import Calendars
from cashcast.pipeline.preparing.profile import DataProfile
from cashcast.settings.forecasting import ForecastSettings
from cashcast.timeline import Timeline

_GRACE_DAYS = 1  # after a period ends, before its absence means that the feed has stalled
_CODES_SHOWN = 4  # enough to show their form


def calendars(calendars: Calendars, timeline: Timeline) -> Iterator[Notice]:
    if calendars.codes == (NO_COUNTRY,) and timeline.frequency.unit != "M":
        yield Notice("calendar", "No country was given, so public holidays are left out: see --country.")
    years = range(timeline.date(0).year, timeline.date(timeline.length + timeline.horizon - 1).year + 1)
    for number in np.unique(calendars.of_node).tolist():
        code, known = calendars.codes[number], {day.year for day, _ in calendars.holidays[number]}
        if missing := [str(year) for year in years if year not in known]:
            message = f"No holidays are known for {code} in {', '.join(missing)}. Upgrade the holidays package"
            yield Notice("set_aside", f"{message}, or list them as events.")
        if parts := differs_by_subdivision(code, years[-1]):
            such = ", ".join(parts[:_CODES_SHOWN])
            message = f"Holidays in {code} differ by place, and those that most places keep are used."
            yield Notice("calendar", f"{message} For one place, give its code as --country, such as {such}.")


def events(events: Sequence[Event], hierarchy: Hierarchy, timeline: Timeline) -> Iterator[Notice]:
    for name in sorted({event.node for event in events if event.node} - set(hierarchy.names)):
        yield Notice("set_aside", f"Events for {name!r} are left out: there is no such node.", name)
    last = timeline.start + timeline.length - 1
    for name in sorted({each.name for each in events if each.ignore and timeline.frequency.period(each.day) > last}):
        yield Notice("calendar", f"The days of {name!r} after {timeline.as_of} are forecast: only the past is ignored.")


def gaps(settings: ForecastSettings, frequency: Frequency, zero: bool, summed: bool) -> Iterator[Notice]:
    if settings.gaps == "auto":
        meaning = "zero" if zero else "unknown"
        yield Notice("choice", f"Gaps: a {frequency.noun} with no row is taken as {meaning} (gaps={meaning}).")
    if summed and not zero:
        yield Notice(
            "choice", f"A {frequency.noun} with days missing is scaled up to its series' usual number of days."
        )


def further_columns(profile: DataProfile) -> Iterator[Notice]:
    if DEPOSITS in profile.covariates:
        message = "The forecast is of the net outflow: payouts less deposits. It is negative where more cash comes in."
        yield Notice("choice", message)
    if profile.keeping_hours:
        message = f"Series that are seldom up all day: {profile.keeping_hours:,}. Their usual uptime is taken for"
        yield Notice("choice", f"{message} opening hours, and only less than that for downtime.")


def cycles(wanted: Sequence[int], settings: ForecastSettings, timeline: Timeline) -> Iterator[Notice]:
    horizon, noun = timeline.horizon, timeline.frequency.noun
    beyond = ", ".join(str(cycle) for cycle in sorted(set(wanted)) if cycle > horizon)
    if beyond and settings.cycles:
        message = f"Cycles of {beyond} {noun}s are left out: the horizon is {horizon}. Give a longer one, or none."
        yield Notice("set_aside", message)
    elif beyond:
        yield Notice("choice", f"Cash needs are given only for cycles within the horizon of {horizon} days.")


def unused_rows(profile: DataProfile, timeline: Timeline) -> list[Notice]:
    positions = timeline.frequency.periods(profile.days) - timeline.start
    early, late = profile.counts[positions < 0].sum(), profile.counts[positions >= timeline.length].sum()
    noun, notices = timeline.frequency.noun, []
    if early:
        notices.append(Notice("choice", f"History before {timeline.date(0)} is not used (rows: {early:,})."))
    if late:
        reason = f"the last complete {noun} that the fleet has reported"
        notices.append(Notice("choice", f"History after {timeline.as_of}, {reason}, is not used (rows: {late:,})."))
    return notices


def staleness(profile: DataProfile, timeline: Timeline, settings: ForecastSettings, today: date) -> list[Notice]:
    """With an `as_of` the user chose the present, so the feed's age is counted up to that."""
    frequency, latest = timeline.frequency, timeline.start + timeline.length - 1
    if settings.as_of:
        today = day_date(frequency.first_days(np.array([latest + 1]))[0])
        latest = min(latest, frequency.period(day_date(profile.days[-1])))
    after, due = frequency.first_days(latest + np.arange(1, 3)).tolist()
    age = day_number(today) - after + 1
    since = f"{age - 1:,} days before --as-of" if settings.as_of else f"{age:,} days ago"
    message = f"The feed has stalled: the latest complete {frequency.noun} is {frequency.date(latest)}, {since}."
    if settings.max_age_days and age > settings.max_age_days:
        raise InputError(f"{message} Load newer history, or raise max_age_days from {settings.max_age_days}.")
    if day_number(today) - due >= _GRACE_DAYS:
        return [Notice("stale", message)]
    if latest < timeline.start + timeline.length - 1:
        gap = (
            f"There is no history for {timeline.as_of}, the {frequency.noun} given as --as-of, and it is not forecast."
        )
        remedy = f"The history ends on {frequency.date(latest)}: give that as --as-of, or leave it out."
        return [Notice("stale", f"{gap} {remedy}")]
    return []
