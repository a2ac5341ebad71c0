"""Which past dates to forecast from, and what must be the same in every run for the scores to be comparable."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from datetime import date

import numpy as np

from cashcast.errors import InputError
from cashcast.events import Event
from cashcast.frequency import day_date, day_number
from cashcast.hierarchy import build_hierarchy
from cashcast.history import Observations, Source
from cashcast.notices import Notice
from cashcast.pipeline.preparing.places import assign_calendars
from cashcast.pipeline.preparing.profile import DataProfile, merge, profile_data
from cashcast.pipeline.preparing.setup import check_settings, make_setup
from cashcast.pipeline.scratch import IN_MEMORY
from cashcast.pipeline.threads import worker_count
from cashcast.settings.forecasting import ForecastSettings
from cashcast.timeline import Timeline

NAIVE = "seasonal naive"

_SHARED = ("horizon", "freq", "as_of", "cycles")  # they decide what is scored


@dataclass(frozen=True)
class Variant:
    """Settings to score, and their name in the table."""

    name: str
    settings: ForecastSettings


@dataclass(frozen=True)
class Origin:
    """`as_of` dates the last period that may be seen, and `cutoff` is that period's last day.

    `unopened` are the nodes named in `calendar.countries` that had no row by then.
    """

    as_of: date
    cutoff: date
    unopened: frozenset[str]


@dataclass(frozen=True)
class BacktestSchedule:
    """`timeline` and `gaps_are_zero` are those of the whole history. Origins are oldest first.

    `rows` is the whole history, if it was kept, so that each origin need not read its actuals again.
    """

    variants: tuple[Variant, ...]
    origins: tuple[Origin, ...]
    timeline: Timeline
    gaps_are_zero: bool
    events: tuple[Event, ...]
    notices: tuple[Notice, ...]
    chunks: int
    rows: Sequence[Observations] = ()

    def settings_at(self, variant: Variant, origin: Origin) -> ForecastSettings:
        calendar = variant.settings.calendar
        countries = {node: code for node, code in calendar.countries.items() if node not in origin.unopened}
        return variant.settings.model_copy(
            update={
                "as_of": origin.cutoff,
                "freq": self.timeline.frequency.unit,
                "horizon": self.timeline.horizon,
                "calendar": calendar.model_copy(update={"countries": countries}),
            }
        )


def set_up_backtest(
    source: Source, variants: Sequence[Variant], origins: int, events: Sequence[Event] = (), keep_rows: bool = False
) -> BacktestSchedule:
    """Origins a horizon apart, the last a horizon before the end of history. The first variant is the reference."""
    _check_variants(variants, source.levels)
    settings = variants[0].settings.model_copy(update={"max_age_days": None})  # old history is as good to score
    parts = source.parts(settings.chunk_size)
    with ThreadPoolExecutor(worker_count(settings)) as threads:
        reads = [
            threads.submit(copy_context().run, part.read, settings.as_of)
            for part in parts
            if keep_rows and len(parts) <= IN_MEMORY
        ]
    rows = [read.result() for read in reads]
    profiles = list(map(profile_data, rows or (part.read(settings.as_of) for part in parts)))
    setup = make_setup(profiles, source.levels, settings, events)
    for variant in variants[1:]:  # so that a fault is found now, not after the others have run
        assign_calendars(setup.hierarchy, setup.timeline, variant.settings, events)
    timeline, frequency = setup.timeline, setup.timeline.frequency

    least, noun = setup.cadence.least_to_fit, frequency.noun
    count = min(origins, (timeline.length - least) // timeline.horizon)
    needs = f"{least} {noun}s to learn from and a horizon of {timeline.horizon} for each origin"
    if count < 1:
        raise InputError(
            f"The history is too short to backtest: it has {timeline.length} {noun}s, and needs {needs}. "
            "Give a shorter --horizon, or more history."
        )
    notices = [notice for notice in setup.notices if notice.kind != "stale"]
    if count < origins:
        message = f"Only {count} of {origins} origins fit in {timeline.length} {noun}s: a backtest needs {needs}."
        notices.append(Notice("choice", message))

    profile = merge(profiles)
    named = frozenset(node for each in variants for node in each.settings.calendar.countries)
    periods = timeline.start + timeline.length - 1 - timeline.horizon * np.arange(count, 0, -1)
    cutoffs = map(day_date, frequency.first_days(periods + 1) - 1)
    chosen = [
        Origin(frequency.date(period), cutoff, _unopened(named, profile, source.levels, cutoff))
        for period, cutoff in zip(periods.tolist(), cutoffs, strict=True)
    ]
    return BacktestSchedule(
        tuple(variants), tuple(chosen), timeline, setup.gaps_are_zero, tuple(events), tuple(notices), len(parts), rows
    )


def _check_variants(variants: Sequence[Variant], levels: Sequence[str]) -> None:
    names = [NAIVE, *(variant.name for variant in variants)]
    for variant in variants:
        check_settings(variant.settings, levels)
        if names.count(variant.name) > 1:
            raise InputError(f"The variant {variant.name!r} is listed twice. List each once.")
        for key in _SHARED:
            if getattr(variant.settings, key) != getattr(variants[0].settings, key):
                raise InputError(
                    f"The variant {variant.name!r} changes {key}, so its scores could not be compared. "
                    f"Run one backtest for each {key}."
                )


def _unopened(nodes: frozenset[str], profile: DataProfile, levels: Sequence[str], cutoff: date) -> frozenset[str]:
    if not nodes:
        return nodes
    opened = np.flatnonzero(profile.first <= day_number(cutoff)).tolist()
    hierarchy = build_hierarchy(levels, [profile.ids[i] for i in opened], [profile.paths[i] for i in opened])
    return nodes - set(hierarchy.names)
