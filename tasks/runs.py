"""A run's record in the store: opened, then published or marked failed."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime

import pandas as pd
from prefect import get_run_logger
from prefect.runtime import flow_run

from cashcast.book import BookEntry
from cashcast.errors import InputError, RunError
from cashcast.pipeline.calendar.learn import Calendar
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.results.fleet import tabulate_fleet
from cashcast.results import TOTAL
from cashcast.runs import Run, RunKind
from cashcast.settings.operations import Settings
from cashcast.sql import DatabaseError, Store
from cashcast.tasks.databases import existing_store, open_store, reveal
from cashcast.tasks.monitoring.alerts import WITHHELD, Alert, emit
from cashcast.tasks.monitoring.states import tag_as_published
from cashcast.tasks.steps import log_warnings, step, warn
from cashcast.tasks.withholding import reason_to_withhold
from cashcast.timeline import Timeline


@dataclass(frozen=True)
class OpenRun:
    store: Store
    id: int
    settings: Settings


@dataclass
class RunRecorder:
    """Bad input must store nothing, so a run is recorded in two moves."""

    kind: RunKind
    settings: Settings
    run: OpenRun | None = None

    def start(self) -> None:
        """Once the settings have proved usable. If there is no store yet, this does nothing."""
        self.run = _open_step(self, create=False)

    def open(self) -> OpenRun:
        """Once the history has proved usable too."""
        self.run = self.run or _open_step(self, create=True)
        assert self.run is not None
        return self.run


@contextmanager
def recording(kind: RunKind, settings: Settings) -> Iterator[RunRecorder]:
    """A run that fails is marked so, even before its start. One whose input was bad leaves no trace."""
    record = RunRecorder(kind, settings)
    try:
        yield record
    except BaseException as error:
        with suppress(RunError, InputError):  # Once this process has gone, the next run marks it.
            _record_failure(record, error)
        raise


def _record_failure(record: RunRecorder, error: BaseException) -> None:
    """A run that has finished stays as it is."""
    if isinstance(error, InputError):
        if record.run:
            record.run.store.discard_run(record.run.id)
    elif run := record.run or _open(record, create=isinstance(error, RunError)):
        run.store.fail_run(run.id, _cause(error))
        if not isinstance(error, Exception) and run.store.run(run.id).published_at:
            warn(f"Run {run.id} had been published when it was stopped, and the views were switched to it.")
            for handler in logging.getLogger("prefect.flow_runs").handlers:  # The process is about to end.
                handler.flush()


@step("publish")
def publish(run: OpenRun, calendar: Calendar, setup: Setup, plan_failure: str | None, entry: BookEntry | None) -> Run:
    """Finish the run and switch the views to it, all at once, unless that would lose many series or the orders."""
    store, settings, as_of = run.store, run.settings, setup.timeline.as_of
    if store.read("forecasts", run.id, level=TOTAL, nodes=[TOTAL], columns=["date"]).empty:
        raise InputError(
            f"There is nothing to forecast: by {as_of} every series is inactive. "
            "Give an earlier --as-of, or load newer history."
        )
    store.save(run.id, tabulate_fleet(calendar, setup))
    withheld = reason_to_withhold(store, run.id, as_of, settings, plan_failure) if settings.publish else None
    if withheld:
        store.save(run.id, {"notices": pd.DataFrame({"kind": ["withheld"], "message": [withheld]})})
    finished = store.finish_run(
        run.id,
        as_of=as_of,
        frequency=setup.timeline.frequency,
        levels=setup.hierarchy.levels[1:-1],
        horizon=setup.timeline.horizon,
        publish=settings.publish,
        withheld=withheld,
        history_until=setup.latest_row if setup.lacks_last_period else None,
        entry=entry,
    )
    if withheld:
        emit(Alert(WITHHELD, withheld), finished)
        _prune(store, settings.retention)
        raise RunError(withheld)
    if finished.published_at:
        get_run_logger().info("Run %s is published.", run.id)
        tag_as_published()
    elif settings.publish:
        log_warnings([f"Run {run.id} is not published: the views keep a run with later history."])
    return finished


def finish(run: OpenRun, timeline: Timeline, levels: Sequence[str], publish: bool) -> Run:
    return run.store.finish_run(
        run.id,
        as_of=timeline.as_of,
        frequency=timeline.frequency,
        levels=levels,
        horizon=timeline.horizon,
        publish=publish,
    )


def _prune(store: Store, keep: int) -> None:
    """Remove the runs past the retention, but never the published one."""
    try:
        if removed := store.prune(keep):
            get_run_logger().info("Removed the results of runs %s.", ", ".join(map(str, removed)))
    except (DatabaseError, InputError) as error:
        warn(f"Old runs were not removed; the next run will try again. {error}")


prune = step("prune old runs")(_prune)


def copy(store: Store, settings: Settings) -> None:
    """If the settings ask for it, replace the copy of the views. A failure leaves the last whole copy."""
    if settings.copy_db and settings.publish:
        try:
            _copy(store, settings.copy_db, settings.copy_schema)
        except (DatabaseError, InputError) as error:
            raise RunError(f"The run is stored, but its results were not copied. {error}") from None


@step("copy the results")
def _copy(store: Store, address: str, schema: str | None) -> None:
    """Replace the tables in the bank's own database, in one transaction."""
    get_run_logger().info("Copied %s rows.", f"{store.copy_views(reveal(address), schema):,}")


def run_name() -> str:
    return f"{flow_run.flow_name} {datetime.now():%Y-%m-%d %H:%M:%S}"


def _open(record: RunRecorder, create: bool) -> OpenRun | None:
    """Record the run's start, after clearing away what broken runs left, which may be what filled the disk."""
    store = open_store(record.settings) if create else existing_store(record.settings)
    if store is None:
        return None
    if any(run.status == "failed" for run in store.runs(limit=1)):
        with suppress(DatabaseError, InputError):  # The prune that ends the run will say why.
            store.prune(0)
    run_id = store.start_run(record.kind, record.settings.model_dump(mode="json"), flow_run.id)
    try:
        store.mend_views()
    except (DatabaseError, InputError) as error:
        warn(f"The views cannot be read, and this account could not mend them. {error}")
    return OpenRun(store, run_id, record.settings)


_open_step = step("open the store")(_open)


def _cause(error: BaseException) -> str:
    if not isinstance(error, Exception):
        return "The run was interrupted or cancelled."
    return str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}"
