"""The stages in order, on threads, with no Prefect and no database. The forecast flow calls the same ones."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import cast

from threadpoolctl import threadpool_limits

from cashcast.events import Event
from cashcast.history import Source
from cashcast.notices import Notice
from cashcast.pipeline import stages
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.results.fleet import tabulate_fleet
from cashcast.pipeline.scratch import Kept, Scratch
from cashcast.pipeline.threads import ThreadChunks, worker_count
from cashcast.results import Tables
from cashcast.settings.forecasting import ForecastSettings


@dataclass(frozen=True)
class Outcome:
    setup: Setup
    notices: tuple[Notice, ...]
    fleet: Tables
    chunks: Sequence[Kept[Tables]]


def run(
    source: Source, settings: ForecastSettings, events: Sequence[Event] = (), scratch: Scratch | None = None
) -> Outcome:
    scratch = scratch or Scratch()
    with ThreadPoolExecutor(worker_count(settings)) as threads, threadpool_limits(1):
        parts = ThreadChunks(threads, scratch, list(map(Scratch().keep, source.parts(settings.chunk_size))))
        rows = stages.extract(parts, settings.as_of)
        setup = stages.set_up(rows, source.levels, settings, events)
        cleaned = stages.clean(rows, setup)
        calendar = stages.learn_calendar(cleaned, setup)
        series = stages.adjust(cleaned, calendar, setup)
        nodes = stages.add_parents(series, calendar, setup)
        trimmed = stages.trim(nodes, setup)
        classified = stages.classify(trimmed, setup)
        pooled = stages.pool_errors(classified, setup)
        combined = stages.combine(classified, pooled, setup)
        means = stages.reconcile(combined, setup)
        setup = stages.check(combined, means, setup)
        results = stages.load(combined, means, pooled, setup, lambda tables: tables)
    return Outcome(
        setup,
        setup.notices + calendar.notices,
        tabulate_fleet(calendar, setup),
        cast(ThreadChunks[Tables], results).kept,
    )
