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
from cashcast.history import DEPOSITS, Observations, Part
from cashcast.models.calendar.public_holidays import CATEGORIES, country_code, supported_categories
from cashcast.notices import Notice, negative_payouts
from cashcast.pipeline.nodewise import Chunk, gather, take
from cashcast.pipeline.preparing import about
from cashcast.pipeline.preparing.cadence import CADENCES, Cadence
from cashcast.pipeline.preparing.places import Calendars, assign_calendars
from cashcast.pipeline.preparing.profile import DataProfile, gaps_are_zero, latest_reported, merge, profile_data
from cashcast.pipeline.stage import Chunks, chunk_stage, fleet_stage, say
from cashcast.results import SERIES, TOTAL
from cashcast.settings.forecasting import ForecastSettings
from cashcast.timeline import Timeline

_Chunk = TypeVar("_Chunk", bound=Chunk)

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
    predictors: tuple[str, ...]

    @property
    def cadence(self) -> Cadence:
        return CADENCES[self.timeline.frequency.unit]

    @property
    def lacks_last_period(self) -> bool:
        """Whether `as_of` lies after the history, as when it is today and the history ends yesterday."""
        return self.timeline.frequency.period(self.latest_row) < self.timeline.start + self.timeline.length - 1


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
    _require_history(profiles, settings.as_of)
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
    cycles = settings.cycles or CADENCES[frequency.unit].cycles or (horizon,)

    notices = (
        *profile.notices,
        *about.unused_rows(profile, timeline),
        *about.staleness(profile, timeline, settings, today),
        *about.gaps(settings, frequency, zero, summed),
        *about.further_columns(profile),
        *about.cycles(cycles, settings, timeline),
        *(about.calendars(calendars, timeline) if settings.calendar.enabled else ()),
        *about.events(events, hierarchy, timeline),
        *negative_payouts(profile.negatives, profile.positives),
    )
    return Setup(
        settings=settings,
        hierarchy=hierarchy,
        timeline=timeline,
        calendars=calendars,
        gaps_are_zero=zero,
        summed=summed,
        cycles=tuple(sorted({cycle for cycle in cycles if cycle <= horizon})),
        sampled=_draw_sample(hierarchy, calendars.of_node),
        notices=notices,
        covariates=tuple(sorted(profile.covariates - {DEPOSITS})),
        predictors=tuple(sorted(profile.predictors)),
        latest_row=day_date(profile.days[-1]),
    )


def _require_history(profiles: Sequence[DataProfile], as_of: date | None) -> None:
    if any(len(each.days) for each in profiles):
        return
    if faults := [notice for each in profiles for notice in each.notices if notice.kind == "set_aside"]:
        raise InputError(
            f"No row of the source can be used. {faults[0].message} "
            "Check --id, --date and --value, or give a --source-query that returns ISO dates and plain numbers."
        )
    if as_of:
        raise InputError(f"There is no history up to {as_of}. Give a later --as-of, or load history.")
    raise InputError("There is no history to forecast from. Ingest a file, or name a source that has rows.")


def _several_a_period(days: Ints, frequency: Frequency) -> bool:
    return len(days) > _SEVERAL * len(np.unique(frequency.periods(days)))


def _span(profile: DataProfile, frequency: Frequency, summed: bool, as_of: date | None, today: date) -> tuple[int, int]:
    """The first and last periods of history. Sums of days leave out a period that the days only partly cover."""
    if summed:
        end = day_number(as_of) if as_of else latest_reported(profile, Frequency("D"), today)
        first = frequency.period(day_date(profile.days[0] - 1)) + 1
        last = frequency.period(day_date(end + 1)) - 1
    else:
        first = int(frequency.periods(profile.days[:1])[0])
        last = frequency.period(as_of) if as_of else latest_reported(profile, frequency, today)
        if as_of and frequency.date(last) > as_of:
            last -= 1
    if last < first:
        raise InputError(f"The history holds no complete {frequency.noun}. Give more of it, or a finer --freq.")
    periods = frequency.periods(profile.days)
    recent = periods[(periods > last - CADENCES[frequency.unit].most_history) & (periods <= last)]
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
