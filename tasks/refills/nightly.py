"""The plan as a task of the forecast flow. If it fails, the forecast is still published."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial

import pandas as pd
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from cashcast.errors import RunError
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.refills.demand import WEEK, Demand, check_horizon
from cashcast.pipeline.stage import Chunks
from cashcast.results import Tables
from cashcast.runs import Run
from cashcast.settings.passwords import redact
from cashcast.sql import Store
from cashcast.tasks.monitoring.alerts import Alert, emit
from cashcast.tasks.monitoring.markdown import paragraphs, text
from cashcast.tasks.monitoring.orders import at_risk_alert, orders_page
from cashcast.tasks.refills.stored import make_plan, top_first
from cashcast.tasks.runs import OpenRun
from cashcast.tasks.steps import step, warn

PLAN_FAILED = "cashcast.refills.failed"

Kept = tuple[Demand, pd.DataFrame] | None  # of a chunk: its forecast, and its nodes' parents


@dataclass(frozen=True)
class Planned:
    """A plan's tables, or why there are none. Neither, if no plan was asked for."""

    tables: Tables | None = None
    failure: str | None = None

    def raise_if_failed(self, run: Run) -> None:
        if self.failure:
            state = "published" if run.published_at else "stored"
            raise RunError(
                f"The forecast of run {run.id} is {state}, but it has no refill plan. {self.failure} "
                "Then plan with `cashcast refills`."
            )


def saver(run: OpenRun, setup: Setup) -> Callable[[Tables], Kept]:
    """Saves a chunk's tables, and keeps what a plan will need, so that it need not be read back."""
    timeline = setup.timeline
    wanted = run.settings.refill.is_given and timeline.frequency.unit == "D" and timeline.horizon >= WEEK
    return partial(_save, run.store, run.id, timeline.as_of if wanted else None)


def _save(store: Store, run_id: int, as_of: date | None, tables: Tables) -> Kept:
    store.save(run_id, tables)
    return (Demand.of(tables, as_of), tables["series"][["level", "node", "parent"]]) if as_of else None


def plan(saved: Chunks[Kept], setup: Setup, run: OpenRun) -> Planned:
    if not run.settings.refill.is_given:
        return Planned()
    try:
        return Planned(_plan(saved, setup, run))
    except Exception as error:
        return Planned(failure=redact(str(error) or repr(error)))


@step("plan refills")
def _plan(saved: Chunks[Kept], setup: Setup, run: OpenRun) -> Tables:
    """Choose the visits and loads that cost least, from each machine's balance and the forecast's distribution."""
    check_horizon(setup.timeline.horizon, daily=setup.timeline.frequency.unit == "D")
    demands, nodes = zip(*filter(None, saved.summaries(lambda kept: kept)), strict=True)
    demand, series = Demand.joined(demands), top_first(pd.concat(nodes), setup.hierarchy.levels)
    del demands
    tables = make_plan(run.store, run.id, demand, series, run.settings)
    get_run_logger().info(
        "%s orders for %s machines; %s at risk.",
        *(f"{count:,}" for count in (len(tables["orders"]), len(tables["machines"]), len(tables["at_risk"]))),
    )
    return tables


def announce(planned: Planned, run: Run) -> None:
    if planned.tables or planned.failure:
        try:
            _announce(planned, run)
        except Exception as error:
            warn(f"The plan's artifact or event is missing: {redact(str(error) or repr(error))}")


@step("announce the orders")
def _announce(planned: Planned, run: Run) -> None:
    """Leave the orders as an artifact, and emit an event for the machines at risk. A trial run wakes nobody."""
    if planned.tables:
        page, alert = orders_page(planned.tables), at_risk_alert(planned.tables)
    else:
        alert = Alert(PLAN_FAILED, f"Run {run.id} has no refill plan. {planned.failure}")
        page = paragraphs("## No orders", text(alert.message))  # or the last night's would still be the latest
    if alert and run.published_at:
        emit(alert, run)
    state = "" if run.published_at else ", not published"
    create_markdown_artifact(page, "orders" if run.published_at else None, f"Run {run.id}, as of {run.as_of}{state}")
