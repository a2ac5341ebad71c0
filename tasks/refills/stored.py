"""A plan for a run in the store."""

from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from cashcast.pipeline.refills.demand import NEEDED, Demand, check_horizon
from cashcast.pipeline.refills.planning import plan_morning
from cashcast.pipeline.threads import worker_count
from cashcast.plan import Plan
from cashcast.results import SERIES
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


def make_plan(demand: Demand, series: pd.DataFrame, settings: Settings, as_of: date | None = None) -> Plan:
    """Read the machines and the placed orders, and plan. Nothing is stored."""
    machines = find_machines(settings)
    placed = find_placed(settings, machines)
    categories = settings.calendar.holiday_categories
    plan = plan_morning(demand, series, machines, placed, settings.refill, as_of, worker_count(settings), categories)
    if not (as_of or settings.as_of) and (late := out_of_date(plan.balance_date)):
        message = f"{late} If the balances are newer, date them in a column as_of, or use `cashcast refills --as-of`."
        plan = replace(
            plan, notices=pd.concat([pd.DataFrame({"kind": ["refill"], "message": [message]}), plan.notices])
        )
    return plan


def out_of_date(balance_date: date) -> str | None:
    """The warning for a plan whose morning has passed."""
    if balance_date + timedelta(days=1) >= date.today():
        return None
    return f"These are not today's orders: the plan starts from the balances of {balance_date}."
