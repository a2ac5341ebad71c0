"""The plan as a task of the forecast flow. If it fails, the forecast is still published."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial

import pandas as pd
from prefect import get_run_logger

from cashcast.book import BookEntry
from cashcast.errors import InputError, RunError
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.refills.demand import WEEK, Demand, check_horizon
from cashcast.pipeline.stage import Chunks
from cashcast.plan import Plan
from cashcast.results import Tables
from cashcast.runs import Run
from cashcast.settings.passwords import redact
from cashcast.sql import DatabaseError, Store
from cashcast.tasks.refills.stored import make_plan
from cashcast.tasks.runs import OpenRun
from cashcast.tasks.steps import step


@dataclass(frozen=True)
class ChunkForecast:
    """What a plan needs from a chunk: the forecast of its series, and the parent of each of its nodes."""

    demand: Demand
    nodes: pd.DataFrame


@dataclass(frozen=True)
class Planned:
    """A plan, or why there is none. It has neither if no plan was asked for.

    `entry` is what the morning writes in the order book, as the run is published.
    """

    plan: Plan | None = None
    entry: BookEntry | None = None
    failure: str | None = None

    def raise_if_failed(self, run: Run) -> None:
        if self.failure:
            state = "published" if run.published_at else "stored"
            raise RunError(
                f"The forecast of run {run.id} is {state}, but it has no refill plan. {self.failure} "
                "Then plan with `cashcast refills`."
            )


def saver(run: OpenRun, setup: Setup) -> Callable[[Tables], ChunkForecast | None]:
    """A function that saves a chunk's tables. It keeps what a plan will need, so that this need not be read back."""
    timeline = setup.timeline
    wanted = run.settings.refill.is_given and timeline.frequency.unit == "D" and timeline.horizon >= WEEK
    return partial(_save, run.store, run.id, timeline.as_of if wanted else None)


def _save(store: Store, run_id: int, as_of: date | None, tables: Tables) -> ChunkForecast | None:
    store.save(run_id, tables)
    return ChunkForecast(Demand.of(tables, as_of), tables["series"][["level", "node", "parent"]]) if as_of else None


def plan(saved: Chunks[ChunkForecast | None], setup: Setup, run: OpenRun) -> Planned:
    if not run.settings.refill.is_given:
        return Planned()
    try:
        return _plan(saved, setup, run)
    except Exception as error:
        failure = redact(str(error) or repr(error))
    with suppress(DatabaseError, InputError):  # If the store is at fault, publishing will say so.
        run.store.replace_plan(run.id, {"notices": pd.DataFrame({"kind": ["refill"], "message": [failure]})})
    return Planned(failure=failure)


@step("plan refills")
def _plan(saved: Chunks[ChunkForecast | None], setup: Setup, run: OpenRun) -> Planned:
    """Choose the visits and loads that cost least, from each machine's balance and the forecast's distribution."""
    check_horizon(setup.timeline.horizon, daily=setup.timeline.frequency.unit == "D")
    draft = make_plan(run.store, run.id, *_joined(saved, setup), run.settings)
    run.store.replace_plan(run.id, draft.plan.tables(), draft.last_order_seen)
    made = draft.plan
    get_run_logger().info(
        f"{len(made.orders):,} orders for {len(made.machines):,} machines; {len(made.machines_at_risk):,} at risk."
    )
    return Planned(made, draft.entry)


def _joined(saved: Chunks[ChunkForecast | None], setup: Setup) -> tuple[Demand, pd.DataFrame]:
    """The forecast of the whole fleet, and its nodes from the top level down."""
    chunks = [chunk for chunk in saved.summaries(lambda chunk: chunk) if chunk]
    nodes = pd.concat([chunk.nodes for chunk in chunks])
    depths = pd.Index(setup.hierarchy.levels).get_indexer(pd.Index(nodes["level"]))
    return Demand.joined([chunk.demand for chunk in chunks]), nodes.iloc[depths.argsort(kind="stable")]
