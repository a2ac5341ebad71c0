"""The decisions that are made once for the whole fleet, before any series is looked at."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

import numpy as np

from cashcast.arrays import Bools, Ints
from cashcast.errors import InputError, unknown
from cashcast.events import Event
from cashcast.frequency import Frequency, day_date, day_number, infer_frequency, nearest_frequency
from cashcast.hierarchy import Hierarchy, build_hierarchy
from cashcast.history import Observations, Part
from cashcast.models.calendar.public_holidays import NO_COUNTRY, country_code
from cashcast.notices import Notice
from cashcast.pipeline.calendar.places import Calendars, assign_calendars
from cashcast.pipeline.nodewise import Chunk, gather, take
from cashcast.pipeline.preparing.profile import DataProfile, gaps_are_zero, latest_reported, merge, profile_data
from cashcast.pipeline.stage import Chunks, chunk_stage, fleet_stage
from cashcast.results import SERIES, TOTAL
from cashcast.settings.forecasting import ForecastSettings
from cashcast.timeline import Timeline

_Chunk = TypeVar("_Chunk", bound=Chunk)

_MOST_PERIODS = {"D": 2557, "W": 783, "M": 480}  # 7, 15 and 40 years; older history says nothing about next month
_DAILY_CYCLES = (3, 7, 14, 28)  # a weekend, and the usual gaps between visits
_POOLED_SERIES = 512  # for each calendar; a larger sample changes the pooled estimates by less than their own noise
_POOLED_PARENTS = 64  # for each level and calendar; parents are far less noisy, so fewer tell as much
_SEVERAL = 1.5  # dates a period, above which rows are finer than periods and not just unevenly dated
_GRACE_DAYS = 1  # after a period ends, before its absence means that the feed has stalled


@dataclass(frozen=True)
class Setup:
    """`summed` says that rows are finer than periods. `sampled` marks the nodes that the fleet learns from."""

    settings: ForecastSettings
    hierarchy: Hierarchy
    timeline: Timeline
    calendars: Calendars
    gaps_are_zero: bool
    summed: bool
    cycles: tuple[int, ...]
    sampled: Bools
    notices: tuple[Notice, ...]
    covariates: tuple[str, ...]
    latest_row: date


@chunk_stage("extract")
def extract(part: Part, as_of: date | None) -> Observations:
    """Takes a part of the source, and gives its rows up to `as_of`."""
    return part.read(as_of)


@fleet_stage("set up")
def set_up(
    rows: Chunks[Observations], levels: Sequence[str], settings: ForecastSettings, events: Sequence[Event]
) -> Setup:
    """Takes every chunk's rows, and gives the frequency, the origin, the hierarchy and what a gap means."""
    return make_setup(list(rows.summaries(profile_data)), levels, settings, events)


def sample(chunks: Chunks[_Chunk], setup: Setup) -> _Chunk:
    """The nodes that the fleet learns from, as one chunk."""
    return gather(chunks.summaries(lambda chunk: take(chunk, setup.sampled[chunk.nodes])))


def check_settings(settings: ForecastSettings, levels: Sequence[str]) -> None:
    """Raise InputError for whatever can be found wrong without reading any history."""
    for code in filter(None, [settings.country, *settings.calendar.countries.values()]):
        country_code(code)
    if settings.reconcile.method == "middle_out" and settings.reconcile.level not in (TOTAL, *levels, SERIES):
        raise unknown("reconcile.level", str(settings.reconcile.level), (TOTAL, *levels, SERIES))
    if settings.calendar.country_level not in (None, *levels):
        raise unknown("calendar.country_level", str(settings.calendar.country_level), levels)


def make_setup(
    profiles: Sequence[DataProfile],
    levels: Sequence[str],
    settings: ForecastSettings,
    events: Sequence[Event] = (),
    today: date | None = None,
) -> Setup:
    check_settings(settings, levels)
    if not any(len(each.days) for each in profiles):
        if first_fault := next((one for each in profiles for one in each.notices if one.kind == "set_aside"), None):
            raise InputError(
                f"No row of the source can be used. {first_fault.message} "
                "Check --id, --date and --value, or give a --source-query that returns ISO dates and plain numbers."
            )
        if settings.as_of:
            raise InputError(f"There is no history up to {settings.as_of}. Give a later --as-of, or load history.")
        raise InputError("There is no history to forecast from. Ingest a file, or name a source that has rows.")
    profile, today = merge(profiles), today or date.today()
    frequency = infer_frequency(profile.days, profile.counts, settings.freq)
    summed = frequency != nearest_frequency(profile.days, profile.counts) and _several_a_period(profile.days, frequency)
    first, last = _span(profile, frequency, summed, settings.as_of, today)
    timeline = Timeline(frequency, first, last - first + 1, settings.horizon or frequency.default_horizon)

    end = frequency.first_days(np.array([last + 1]))[0]
    present = np.flatnonzero((profile.first < end) | (profile.rows == 0)).tolist()
    hierarchy = build_hierarchy(levels, [profile.ids[i] for i in present], [profile.paths[i] for i in present])
    calendars = assign_calendars(hierarchy, timeline, settings, events)
    zero = gaps_are_zero(profile, frequency, last) if settings.gaps == "auto" else settings.gaps == "zero"
    cycles = settings.cycles or (_DAILY_CYCLES if frequency.unit == "D" else (timeline.horizon,))

    notices = [*profile.notices, *_unused_rows(profile, timeline), *_staleness(profile, timeline, settings, today)]
    if settings.gaps == "auto":
        meaning = "zero" if zero else "unknown"
        notices.append(
            Notice("choice", f"Gaps: a {frequency.noun} with no row is taken as {meaning} (gaps={meaning}).")
        )
    if calendars.codes == (NO_COUNTRY,) and frequency.unit != "M" and settings.calendar.enabled:
        notices.append(Notice("calendar", "No country was given, so public holidays are left out: see --country."))
    for name in sorted({event.node for event in events if event.node} - set(hierarchy.names)):
        notices.append(Notice("set_aside", f"Events for {name!r} are left out: there is no such node.", name))
    return Setup(
        settings,
        hierarchy,
        timeline,
        calendars,
        zero,
        summed,
        tuple(sorted({cycle for cycle in cycles if cycle <= timeline.horizon})),
        _draw_sample(hierarchy, calendars.of_node),
        tuple(notices),
        tuple(sorted(profile.covariates)),
        day_date(profile.days[-1]),
    )


def _several_a_period(days: Ints, frequency: Frequency) -> bool:
    return len(days) > _SEVERAL * len(np.unique(frequency.periods(days)))


def _span(profile: DataProfile, frequency: Frequency, summed: bool, as_of: date | None, today: date) -> tuple[int, int]:
    """The first and last periods of history. Sums of days leave out a period that the days only partly cover."""
    if summed:
        end = day_number(as_of) if as_of else latest_reported(profile, Frequency("D"), today)
        first, last = (frequency.periods(np.array([profile.days[0] - 1, end + 1])) + np.array([1, -1])).tolist()
    else:
        first = int(frequency.periods(profile.days[:1])[0])
        last = frequency.period(as_of) if as_of else latest_reported(profile, frequency, today)
        last -= bool(as_of and frequency.date(last) > as_of)
    if last < first:
        raise InputError(f"The history holds no complete {frequency.noun}. Give more of it, or a finer --freq.")
    periods = frequency.periods(profile.days)
    recent = periods[(periods > last - _MOST_PERIODS[frequency.unit]) & (periods <= last)]
    if not len(recent):
        raise InputError(
            f"The history ends on {day_date(profile.days[-1])}, years before --as-of. Give an earlier one."
        )
    return max(first, int(recent[0])), last


def _unused_rows(profile: DataProfile, timeline: Timeline) -> list[Notice]:
    positions = timeline.frequency.periods(profile.days) - timeline.start
    early, late = profile.counts[positions < 0].sum(), profile.counts[positions >= timeline.length].sum()
    noun, notices = timeline.frequency.noun, []
    if early:
        notices.append(Notice("choice", f"History before {timeline.date(0)} is not used (rows: {early:,})."))
    if late:
        reason = f"the last complete {noun} that the fleet has reported"
        notices.append(Notice("choice", f"History after {timeline.as_of}, {reason}, is not used (rows: {late:,})."))
    return notices


def _staleness(profile: DataProfile, timeline: Timeline, settings: ForecastSettings, today: date) -> list[Notice]:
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
    return [Notice("stale", message)] if day_number(today) - due >= _GRACE_DAYS else []


def _draw_sample(hierarchy: Hierarchy, calendars: Ints) -> Bools:
    """A sample of each level and calendar, by a hash of the name: the same every night, whatever the chunks."""
    keys = np.array([zlib.crc32(name.encode(errors="replace")) for name in hierarchy.names])
    groups = hierarchy.depths * (calendars.max() + 1) + calendars
    order = np.lexsort((keys, groups))
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return ranks < np.where(np.arange(len(order)) < hierarchy.first_series, _POOLED_PARENTS, _POOLED_SERIES)
