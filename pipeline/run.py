"""The stages in order, on threads, with no Prefect and no database. The forecast flow runs the same ones as tasks."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from threadpoolctl import threadpool_limits

from cashcast.events import Event
from cashcast.history import Source
from cashcast.pipeline.adjust import adjust, learn_calendar
from cashcast.pipeline.census import take_census
from cashcast.pipeline.choose import choose
from cashcast.pipeline.clean import clean
from cashcast.pipeline.experience import pool_errors
from cashcast.pipeline.fleet_tables import tabulate_fleet
from cashcast.pipeline.intermittency import classify_intermittency
from cashcast.pipeline.parents import build_parents, sum_by_parent
from cashcast.pipeline.plan import Plan, make_plan, sample
from cashcast.pipeline.reconcile import base_forecasts, reconcile
from cashcast.pipeline.scratch import Kept, Scratch
from cashcast.pipeline.tabulate import tabulate
from cashcast.pipeline.trim import trim
from cashcast.results import Tables
from cashcast.settings.forecasting import ForecastSettings

_In = TypeVar("_In")
_Out = TypeVar("_Out")


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    fleet: Tables
    chunks: Sequence[Kept[Tables]]


def worker_count(settings: ForecastSettings) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return settings.workers or cores or 1


def run(
    source: Source, settings: ForecastSettings, events: Sequence[Event] = (), scratch: Scratch | None = None
) -> Outcome:
    keep = (scratch or Scratch()).keep
    with ThreadPoolExecutor(worker_count(settings)) as threads, threadpool_limits(1):

        def each(stage: Callable[[_In], _Out], chunks: Iterable[Kept[_In]]) -> list[Kept[_Out]]:
            return list(threads.map(lambda chunk: keep(stage(chunk.take())), chunks))

        def summaries(summarise: Callable[[_In], _Out], chunks: Iterable[Kept[_In]]) -> Iterator[_Out]:
            return (kept.take() for kept in threads.map(lambda chunk: keep(summarise(chunk.get())), chunks))

        rows = each(lambda part: part.read(settings.as_of), map(Scratch().keep, source.parts(settings.chunk_size)))
        plan = make_plan(list(summaries(take_census, rows)), source.levels, settings, events)
        cleaned = each(lambda chunk: clean(chunk, plan), rows)

        calendar = learn_calendar(summaries(lambda chunk: sample(chunk, plan), cleaned), plan)
        adjusted = each(lambda chunk: adjust(chunk, calendar, plan), cleaned)
        parents = build_parents(summaries(lambda chunk: sum_by_parent(chunk, plan), adjusted), calendar, plan)

        trimmed = each(lambda chunk: trim(chunk, plan), [*adjusted, *map(keep, parents)])
        classified = each(lambda chunk: classify_intermittency(chunk, plan), trimmed)
        experience = pool_errors(summaries(lambda chunk: sample(chunk, plan), classified), plan)
        chosen = each(lambda chunk: choose(chunk, experience, plan), classified)
        means = reconcile(summaries(lambda chunk: base_forecasts(chunk, plan), chosen), plan)
        results = each(lambda chunk: tabulate(chunk, means, experience, plan), chosen)
    return Outcome(plan, tabulate_fleet(calendar, plan), results)
