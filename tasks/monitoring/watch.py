"""The tasks that follow a finished forecast."""

from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, TypeVar

from prefect.artifacts import create_image_artifact, create_markdown_artifact

from cashcast.report.sketch import sketch
from cashcast.results import TOTAL
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.settings.passwords import redact
from cashcast.sql import Store
from cashcast.tasks.monitoring import pages
from cashcast.tasks.monitoring.accuracy import Accuracy, measure_accuracy
from cashcast.tasks.monitoring.alerts import NOTICE_EVENTS, Alert, emit, find_alerts
from cashcast.tasks.monitoring.changes import Changes, find_changes
from cashcast.tasks.monitoring.history import fleet_history
from cashcast.tasks.monitoring.killed import close_killed_runs
from cashcast.tasks.steps import step, warn

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_RUNS_CONSIDERED = 200  # the most that Prefect returns at once, and months of nights
_CHART_HISTORY = 3  # horizons of history before the forecast
_CHART_MIN_PERIODS = 28  # four weeks of days, so that a short horizon still shows the weekly pattern


def monitor(store: Store, run: Run, settings: Settings) -> list[Alert]:
    """Leave the run's artifacts and events. A step that fails shows as failed in the UI, and the others go on."""
    changes = _attempt(compare, store, run)
    accuracy = _attempt(score, store, run)
    alerts = _attempt(alert, run, changes, accuracy, settings) or []
    _attempt(describe, store, run, changes, accuracy, alerts)
    with suppress(Exception):  # the next run will try again
        close_killed_runs(store.runs(limit=_RUNS_CONSIDERED))
    return alerts


@step("compare with the previous run")
def compare(store: Store, run: Run) -> Changes:
    return find_changes(store, run, next(iter(_published_before(store, run)), None))


@step("score earlier forecasts")
def score(store: Store, run: Run) -> Accuracy:
    return measure_accuracy(store, run, _published_before(store, run))


@step("raise alerts")
def alert(run: Run, changes: Changes | None, accuracy: Accuracy | None, settings: Settings) -> list[Alert]:
    alerts = find_alerts(run, changes, accuracy, settings.alerts)
    for each in alerts:
        emit(each, run)
        if each.event not in NOTICE_EVENTS.values():  # which are among the run's notices already
            warn(each.message)
    return alerts


@step("leave artifacts")
def describe(store: Store, run: Run, changes: Changes | None, accuracy: Accuracy | None, alerts: list[Alert]) -> None:
    label = f"Run {run.id}, as of {run.as_of}"
    if changes:
        needs = store.read("cash_needs", run.id, level=TOTAL, nodes=[TOTAL])
        create_markdown_artifact(pages.summary(run, changes, needs, alerts), "summary", label)
        create_markdown_artifact(pages.new_shifts(changes), "new-shifts", label)
        create_markdown_artifact(pages.fallbacks(changes), "fallbacks-and-rows-set-aside", label)
    if accuracy:
        create_markdown_artifact(pages.accuracy(accuracy), "accuracy", label)
    forecast = store.read("forecasts", run.id, level=TOTAL, nodes=[TOTAL])
    history = fleet_history(store, run, max(_CHART_HISTORY * len(forecast), _CHART_MIN_PERIODS))
    create_image_artifact(sketch(history, forecast), "fleet-forecast", f"{label}: the whole fleet")


def _attempt(
    task: Callable[_Parameters, _Result], *args: _Parameters.args, **kwargs: _Parameters.kwargs
) -> _Result | None:
    try:
        return task(*args, **kwargs)
    except Exception as error:
        warn(f"Some monitoring is missing, but the forecast is unaffected: {redact(str(error) or repr(error))}")
        return None


def _published_before(store: Store, run: Run) -> list[Run]:
    """Those whose periods are this run's, latest origin first."""
    earlier = [
        each
        for each in store.runs("forecast", _RUNS_CONSIDERED)
        if each.id != run.id and each.published_at and each.frequency == run.frequency
        if each.as_of and run.as_of and each.as_of <= run.as_of
    ]
    return sorted(earlier, key=lambda each: (each.as_of, each.published_at), reverse=True)
