"""The tasks that follow a finished forecast."""

from contextlib import suppress
from typing import ParamSpec, TypeVar

from prefect import Task, get_run_logger, task
from prefect.artifacts import create_image_artifact, create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from cashcast.results import TOTAL
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.sql import Store
from cashcast.tasks.monitoring import pages
from cashcast.tasks.monitoring.accuracy import Accuracy, measure_accuracy
from cashcast.tasks.monitoring.alerts import Alert, emit, find_alerts
from cashcast.tasks.monitoring.changes import Changes, find_changes
from cashcast.tasks.monitoring.chart import fleet_chart
from cashcast.tasks.monitoring.history import fleet_history
from cashcast.tasks.monitoring.killed import close_killed_runs

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_RUNS_CONSIDERED = 200  # the most that Prefect returns at once, and months of nights
_CHART_HISTORY = 3  # horizons of history before the forecast
_CHART_MIN_PERIODS = 28


def monitor(store: Store, run: Run, settings: Settings) -> list[Alert]:
    """Leave the run's artifacts and events. A step that fails shows as failed in the UI, and the others go on."""
    changes = _attempt(compare, store, run)
    accuracy = _attempt(score, store, run)
    alerts = _attempt(alert, run, changes, accuracy, settings) or []
    _attempt(describe, store, run, changes, accuracy, alerts)
    with suppress(Exception):  # the next run will try again
        close_killed_runs(store.runs(limit=_RUNS_CONSIDERED))
    return alerts


@task(name="compare with the previous run", task_run_name="compare with the previous run", cache_policy=NO_CACHE)
def compare(store: Store, run: Run) -> Changes:
    return find_changes(store, run, next(iter(_published_before(store, run)), None))


@task(name="score earlier forecasts", task_run_name="score earlier forecasts", cache_policy=NO_CACHE)
def score(store: Store, run: Run) -> Accuracy:
    return measure_accuracy(store, run, _published_before(store, run))


@task(name="raise alerts", task_run_name="raise alerts", cache_policy=NO_CACHE)
def alert(run: Run, changes: Changes | None, accuracy: Accuracy | None, settings: Settings) -> list[Alert]:
    alerts = find_alerts(run, changes, accuracy, settings.alerts)
    for each in alerts:
        get_run_logger().warning("%s", each.message)
        emit(each, run)
    return alerts


@task(name="leave artifacts", task_run_name="leave artifacts", cache_policy=NO_CACHE)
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
    create_image_artifact(fleet_chart(history, forecast), "fleet-forecast", f"{label}: the whole fleet")


def _attempt(step: Task[_Parameters, _Result], *args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result | None:
    try:
        return step(*args, **kwargs)
    except Exception:
        get_run_logger().warning("Could not %s. The forecast itself is unaffected.", step.name)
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
