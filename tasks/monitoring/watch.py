"""The tasks that follow a finished run. One that fails shows as failed in the UI, and the others go on."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from typing import ParamSpec, TypeVar

from prefect.artifacts import create_image_artifact, create_markdown_artifact

from cashcast.currencies import currency_level
from cashcast.plan import Plan
from cashcast.report.sketch import sketch
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.settings.passwords import redact
from cashcast.sql import Store
from cashcast.tasks.monitoring import pages
from cashcast.tasks.monitoring.accuracy import Accuracy, measure_accuracy
from cashcast.tasks.monitoring.alerts import (
    ACCURACY_DROP,
    FALLBACK_JUMP,
    Alert,
    emit,
    find_alerts,
    late_alerts,
    plan_alerts,
)
from cashcast.tasks.monitoring.backtest import backtest_page
from cashcast.tasks.monitoring.changes import Changes, find_changes
from cashcast.tasks.monitoring.history import fleet_history
from cashcast.tasks.monitoring.orders import orders_page
from cashcast.tasks.monitoring.states import correct_states, stop_deferred
from cashcast.tasks.monitoring.totals import read_totals
from cashcast.tasks.steps import log_warnings, step, warn

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_RUNS_CONSIDERED = 200  # This is the most that Prefect returns at once, and it covers months of nights.
_CHART_HORIZONS = 3  # The chart shows this many horizons of history before the forecast.
_CHART_MIN_PERIODS = 28  # With four weeks of days, even a short horizon shows the weekly pattern.


def monitor(
    store: Store, run: Run, settings: Settings, plan: Plan | None = None, plan_failure: str | None = None
) -> list[Alert]:
    """Leave a forecast's events and artifacts. It is live by now, so a cancellation must not lose them."""
    with stop_deferred():
        of_the_plan = announce_plan(store, run, plan, plan_failure, published=bool(run.published_at))
        changes = _attempt(_compare, store, run)
        accuracy = _attempt(_score, store, run)
        alerts = (_attempt(_alert, run, changes, accuracy, settings) or []) + of_the_plan
        _attempt(_describe, store, run, changes, accuracy, alerts)
    with suppress(Exception):  # The next run will try again.
        correct_states(store.runs(limit=_RUNS_CONSIDERED))
    return alerts


def announce_plan(
    store: Store, run: Run, plan: Plan | None, failure: str | None = None, *, published: bool
) -> list[Alert]:
    """Leave a plan's events and its artifact, if one was asked for. A trial wakes nobody."""
    if plan is None and failure is None:
        return []
    return _attempt(_announce, store, run, plan, failure, published) or []


def describe_backtest(store: Store, run: Run) -> None:
    _attempt(_describe_backtest, store, run)


@step("announce the orders")
def _announce(store: Store, run: Run, plan: Plan | None, failure: str | None, published: bool) -> list[Alert]:
    """Emit events for the machines at risk and the late vans, and leave the orders as an artifact."""
    open_orders = [order for order in store.book.read(date.max) if order.status == "sent"]
    alerts = plan_alerts(run, plan, failure) + late_alerts(open_orders)
    for each in alerts if published else ():
        emit(each, run)
    _leave("orders", orders_page(plan, open_orders, alerts), run, published)
    return alerts


@step("compare with the previous run")
def _compare(store: Store, run: Run) -> Changes:
    return find_changes(store, run, next(iter(_published_before(store, run)), None))


@step("score earlier forecasts")
def _score(store: Store, run: Run) -> Accuracy:
    return measure_accuracy(store, run, _published_before(store, run))


@step("raise alerts")
def _alert(run: Run, changes: Changes | None, accuracy: Accuracy | None, settings: Settings) -> list[Alert]:
    alerts = find_alerts(run, changes, accuracy, settings.alerts)
    for each in alerts:
        emit(each, run)
        if each.event in (FALLBACK_JUMP, ACCURACY_DROP):
            warn(each.message)
        else:  # The terminal shows these among the run's notices.
            log_warnings([f"Alert: {each.message}"])
    return alerts


@step("leave artifacts")
def _describe(
    store: Store, run: Run, changes: Changes | None, accuracy: Accuracy | None, alerts: Sequence[Alert]
) -> None:
    published = bool(run.published_at)
    if changes:
        needs = read_totals(store, run, "cash_needs")
        _leave("summary", pages.summary(run, changes, needs, alerts), run, published)
        _leave("new-shifts", pages.new_shifts(changes), run, published)
        _leave("fallbacks-and-rows-set-aside", pages.fallbacks(changes), run, published)
    if accuracy:
        _leave("accuracy", pages.accuracy(accuracy), run, published)
    if not currency_level(run.levels):
        forecast = read_totals(store, run, "forecasts")
        history = fleet_history(store, run, max(_CHART_HORIZONS * len(forecast), _CHART_MIN_PERIODS))
        _leave("fleet-forecast", sketch(history, forecast), run, published, create_image_artifact)


@step("leave the scores")
def _describe_backtest(store: Store, run: Run) -> None:
    create_markdown_artifact(backtest_page(store.results(run.id)), "backtest", f"Backtest {run.id}, to {run.as_of}")


def _leave(
    key: str, content: str, run: Run, published: bool, create: Callable[..., object] = create_markdown_artifact
) -> None:
    """The UI shows the latest artifact of each key as the current one, so only what is published has a key."""
    label = f"Run {run.id}, as of {run.as_of}"
    if published:
        create(content, key, label)
    else:
        create(content, None, f"{label}, not published: {key}")


def _attempt(
    task: Callable[_Parameters, _Result], *args: _Parameters.args, **kwargs: _Parameters.kwargs
) -> _Result | None:
    try:
        return task(*args, **kwargs)
    except Exception as error:
        warn(f"Some monitoring is missing, but the results are unaffected: {redact(str(error) or repr(error))}")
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
