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
from cashcast.models.calendar.public_holidays import CATEGORIES, country_code, supported_categories
from cashcast.notices import Notice, negative_payouts
from cashcast.pipeline.calendar.places import Calendars, assign_calendars
from cashcast.pipeline.nodewise import Chunk, gather, take
from cashcast.pipeline.preparing.notices import (
    about_calendars,
    about_events,
    about_staleness,
    about_unused_rows,
)
from cashcast.pipeline.preparing.profile import DataProfile, gaps_are_zero, latest_reported, merge, profile_data
from cashcast.pipeline.stage import Chunks, chunk_stage, fleet_stage, say
from cashcast.results import SERIES, TOTAL
from cashcast.settings.forecasting import ForecastSettings
from cashcast.timeline import Timeline

_Chunk = TypeVar("_Chunk", bound=Chunk)

_MOST_PERIODS = {"D": 2557, "W": 783, "M": 480}  # 7, 15 and 40 years; older history says nothing about next month
_DAILY_CYCLES = (3, 7, 14, 28)  # a weekend, and the usual gaps between visits
_POOLED_SERIES = 512  # for each calendar; a larger sample changes the pooled estimates by less than their own noise
_POOLED_PARENTS = 64  # for each level and calendar; parents are far less noisy, so fewer tell as much
_SEVERAL = 1.5  # dates a period, above which rows are finer than periods and not just unevenly dated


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
    rows = part.read(as_of)
    say(f"Read {len(rows.days):,} rows of {len(rows.ids):,} series.")
    return rows


@fleet_stage("set up")
def set_up(
    rows: Chunks[Observations], levels: Sequence[str], settings: ForecastSettings, events: Sequence[Event]
) -> Setup:
    """Takes every chunk's rows, and gives the frequency, the origin, the hierarchy and what a gap means."""
    setup = make_setup(list(rows.summaries(profile_data)), levels, settings, events)
    timeline = setup.timeline
    say(f"{timeline.length:,} {timeline.frequency.noun}s up to {timeline.as_of}, and {timeline.horizon} ahead.")
    return setup


def sample(chunks: Chunks[_Chunk], setup: Setup) -> _Chunk:
    """The nodes that the fleet learns from, as one chunk."""
    return gather(chunks.summaries(lambda chunk: take(chunk, setup.sampled[chunk.nodes])))


def check_settings(settings: ForecastSettings, levels: Sequence[str]) -> None:
    """Raise InputError for whatever can be found wrong without reading any history."""
    codes = [country_code(code) for code in filter(None, [settings.country, *settings.calendar.countries.values()])]
    known = {category for code in codes for category in supported_categories(code)}
    known = known if codes and not settings.calendar.country_level else set(CATEGORIES)
    if stray := set(settings.calendar.holiday_categories) - known:
        raise unknown("holiday category", min(stray), sorted(known))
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
    horizon = settings.horizon or max([frequency.default_horizon, *(settings.cycles or ())])
    timeline = Timeline(frequency, first, last - first + 1, horizon)

    end = frequency.first_days(np.array([last + 1]))[0]
    present = np.flatnonzero((profile.first < end) | (profile.rows == 0)).tolist()
    hierarchy = build_hierarchy(levels, [profile.ids[i] for i in present], [profile.paths[i] for i in present])
    calendars = assign_calendars(hierarchy, timeline, settings, events)
    zero = gaps_are_zero(profile, frequency, last) if settings.gaps == "auto" else settings.gaps == "zero"
    cycles = settings.cycles or (_DAILY_CYCLES if frequency.unit == "D" else (timeline.horizon,))

    notices = [
        *profile.notices,
        *about_unused_rows(profile, timeline),
        *about_staleness(profile, timeline, settings, today),
    ]
    if settings.gaps == "auto":
        meaning = "zero" if zero else "unknown"
        notices.append(
            Notice("choice", f"Gaps: a {frequency.noun} with no row is taken as {meaning} (gaps={meaning}).")
        )
    if summed and not zero:
        message = f"A {frequency.noun} with days missing is scaled up to its series' usual number of days."
        notices.append(Notice("choice", message))
    if beyond := sorted({cycle for cycle in settings.cycles or () if cycle > horizon}):
        message = f"Cycles of {', '.join(map(str, beyond))} {frequency.noun}s are left out: the horizon is {horizon}."
        notices.append(Notice("set_aside", f"{message} Give a longer one, or none."))
    elif cycles[-1] > horizon and not settings.cycles:
        notices.append(Notice("choice", f"Cash needs are given only for cycles within the horizon of {horizon} days."))
    if settings.calendar.enabled:
        notices += about_calendars(calendars, timeline)
    notices += [*about_events(events, hierarchy, timeline), *negative_payouts(profile.negatives, profile.positives)]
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


def _draw_sample(hierarchy: Hierarchy, calendars: Ints) -> Bools:
    """A sample of each level and calendar, by a hash of the name: the same every night, whatever the chunks."""
    keys = np.array([zlib.crc32(name.encode(errors="replace")) for name in hierarchy.names])
    groups = hierarchy.depths * (calendars.max() + 1) + calendars
    order = np.lexsort((keys, groups))
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return ranks < np.where(np.arange(len(order)) < hierarchy.first_series, _POOLED_PARENTS, _POOLED_SERIES)
