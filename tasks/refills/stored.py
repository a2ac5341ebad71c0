"""A plan for a run in the store."""

from collections.abc import Sequence
from datetime import date, timedelta

import pandas as pd

from cashcast.pipeline.refills.demand import NEEDED, Demand, check_horizon
from cashcast.pipeline.refills.planning import plan
from cashcast.pipeline.threads import worker_count
from cashcast.results import SERIES, Tables
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.sql import Store
from cashcast.tasks.refills.inputs import find_machines, find_placed


def stored_demand(store: Store, run: Run) -> Demand:
    assert run.as_of is not None
    assert run.frequency is not None
    check_horizon(run.horizon, daily=run.frequency.unit == "D")
    tables = {name: store.read(name, run.id, level=SERIES, columns=columns) for name, columns in NEEDED.items()}
    return Demand.of(tables, run.as_of)


def make_plan(
    store: Store, run_id: int, demand: Demand, series: pd.DataFrame, settings: Settings, as_of: date | None = None
) -> Tables:
    """Read the machines, plan them, and put the plan in place of any that the run had."""
    machines = find_machines(settings)
    placed = find_placed(settings, machines)
    tables = dict(
        plan(
            demand,
            series,
            machines,
            placed,
            settings.refill,
            as_of,
            worker_count(settings),
            settings.calendar.holiday_categories,
        )
    )
    if not (as_of or settings.as_of) and (late := out_of_date(tables["machines"]["balance_date"].iloc[0].date())):
        message = f"{late} If the balances are newer, date them in a column as_of, or use `cashcast refills --as-of`."
        tables["notices"] = pd.concat([pd.DataFrame({"kind": ["refill"], "message": [message]}), tables["notices"]])
    store.replace_plan(run_id, tables)
    return tables


def out_of_date(balance_date: date) -> str | None:
    """The warning for a plan whose morning has passed."""
    if balance_date + timedelta(days=1) >= date.today():
        return None
    return f"These are not today's orders: the plan starts from the balances of {balance_date}."


def top_first(series: pd.DataFrame, levels: Sequence[str]) -> pd.DataFrame:
    return series.iloc[pd.Index(levels).get_indexer(pd.Index(series["level"])).argsort(kind="stable")]
