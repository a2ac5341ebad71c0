"""A morning's plan: who can be planned, from what balance, and what had to be assumed."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats, Ints
from cashcast.errors import InputError
from cashcast.frames import shown
from cashcast.frequency import day_date, day_number
from cashcast.models.refills import RefillProblem
from cashcast.notices import Notice
from cashcast.pipeline.refills.demand import WEEK, Demand
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.placed import NONE_PLACED, Placed
from cashcast.pipeline.refills.service import service_days
from cashcast.pipeline.refills.solving import LONGEST_PLAN, OUTLOOK_DAYS, enough_service, frame_problem, solve
from cashcast.pipeline.refills.tables import Solved, tabulate
from cashcast.plan import Plan
from cashcast.results import SERIES, Tables
from cashcast.rows import NO_DAY
from cashcast.settings.refills import RefillSettings

_OLDEST_BALANCE = WEEK  # days; by then a busy machine has been refilled, and its balance says nothing
_MOST_NAMED = 5  # machines in one notice


def plan(*arguments: Any) -> Tables:
    """The tables of `plan_morning`."""
    return plan_morning(*arguments).tables()


def plan_morning(
    demand: Demand,
    series: pd.DataFrame,
    machines: Machines,
    placed: Placed,
    settings: RefillSettings,
    as_of: date | None = None,
    workers: int = 1,
    categories: tuple[str, ...] = (),
    *,
    delivered: Placed = NONE_PLACED,
    late: Placed = NONE_PLACED,
) -> Plan:
    """Plan every machine that can be planned, and say why the others cannot.

    `series` is the forecast's table of every node, top first. `as_of` is the day of the balances: by default the one
    that most of them carry, or the forecast's if that is later. `delivered` orders bring an older balance
    forward, and `late` ones are expected on their machine's next service day.
    """
    as_of = _day_of_balances(demand, machines, as_of)
    days = day_number(as_of) + 1 + np.arange(LONGEST_PLAN)
    rows = demand.ids.get_indexer(machines.ids)
    served = service_days(machines, demand.calendars_of(machines.ids), days, categories)
    ages = np.where(machines.dated == NO_DAY, 0, day_number(as_of) - machines.dated)
    faults = _unplannable(machines, rows, ages, served, series) | machines.faults
    kept = np.setdiff1d(np.arange(len(rows)), list(faults))
    if not len(kept):
        first = min(faults)
        raise InputError(
            f"None of the {len(rows):,} machines can be planned. The first is {shown(machines.ids[first])}: "
            f"{faults[first]}. Check that the ids are the history's, and the balances those of {as_of}."
        )

    planned, rows, ages = machines.take(kept), rows[kept], ages[kept]
    balance = _aged(planned, ages, demand, rows, days[0], delivered)
    due = _by_day(placed, planned, days)
    overdue = planned.ids.get_indexer(late.ids)
    known = overdue >= 0
    due[overdue[known], served[kept].argmax(axis=1)[overdue[known]]] = late.loads[known]
    problem = frame_problem(demand, planned, rows, days, served[kept], balance, due)
    plans = solve(problem, settings.max_visits, workers)
    notices = [
        *machines.notices,
        *placed.notices,
        *(
            Notice("refill", f"Machine {shown(machines.ids[row])} has no plan: {fault}.", machines.ids[row])
            for row, fault in sorted(faults.items())
        ),
        *_assumptions(demand, machines, planned, rows, ages, placed, as_of),
        *_not_worth_serving(planned, problem),
    ]
    return Plan.of(tabulate(Solved(as_of, planned, problem, plans), machines, faults, series, notices))


def _day_of_balances(demand: Demand, machines: Machines, given: date | None) -> date:
    if given and given < demand.as_of:
        raise InputError(
            f"The balances of {given} are older than the forecast, which has seen history up to {demand.as_of}. "
            f"Give newer balances, or a forecast as of {given}."
        )
    dated, counts = np.unique(machines.dated[machines.dated != NO_DAY], return_counts=True)
    as_of = given or max(day_date(dated[counts.argmax()]) if len(dated) else demand.as_of, demand.as_of)
    if as_of >= demand.last_day:
        raise InputError(
            f"The forecast ends on {demand.last_day}, so it cannot serve balances of {as_of}. "
            "Forecast again from newer history, or check the balances' date."
        )
    return as_of


def _unplannable(machines: Machines, rows: Ints, ages: Ints, served: Bools, series: pd.DataFrame) -> dict[int, str]:
    faults = {}
    for row in np.flatnonzero(~enough_service(served, machines)).tolist():
        faults[row] = f"it has too few service days in the next {LONGEST_PLAN} days"
    for row in np.flatnonzero(ages > _OLDEST_BALANCE).tolist():
        faults[row] = f"its balance of {day_date(machines.dated[row])} is more than {_OLDEST_BALANCE} days old"
    for row in np.flatnonzero(ages < 0).tolist():
        faults[row] = f"its balance is dated {day_date(machines.dated[row])}, after the day of the plan's balances"
    known = set(series["node"][series["level"] == SERIES]) if (rows < 0).any() else set()
    for row in np.flatnonzero(rows < 0).tolist():
        why = "it is inactive" if machines.ids[row] in known else "the history has no series of that id"
        faults[row] = f"it has no forecast, as {why}"
    return faults


def _aged(machines: Machines, ages: Ints, demand: Demand, rows: Ints, first_day: int, delivered: Placed) -> Floats:
    """Balances that are some days old, less what those days are expected to have paid out."""
    balance, adds = machines.balance, machines.terms["mode"].each() == "add"
    for back in range(int(ages.max()), 0, -1):
        load = _by_day(delivered, machines, np.array([first_day - back]))[:, 0]
        balance = np.where((load >= 0) & (ages >= back), np.minimum(load + adds * balance, machines.capacity), balance)
        paid = demand.means[rows, demand.periods(np.array([first_day - back]))[0]]
        balance = np.maximum(balance - np.maximum(paid, 0) * (ages >= back), 0)
    return balance


def _by_day(placed: Placed, machines: Machines, days: Ints) -> Floats:
    loads = np.full((len(machines.ids), len(days)), np.nan)
    rows, steps = machines.ids.get_indexer(placed.ids), placed.days - days[0]
    due = (rows >= 0) & (steps >= 0) & (steps < len(days))
    loads[rows[due], steps[due]] = placed.loads[due]
    return loads


def _assumptions(
    demand: Demand, listed: Machines, planned: Machines, rows: Ints, ages: Ints, placed: Placed, as_of: date
) -> Iterator[Notice]:
    takes_cash = demand.quantiles[rows, :, 0].min(axis=1) < 0
    idle = np.count_nonzero(demand.means[rows], axis=1) == 0
    overdue = placed.ids[placed.days <= day_number(as_of)].unique()
    for ids, message in (
        (planned.ids[ages > 0], f"Balances from before {as_of} were lowered by the payout expected since, for"),
        (overdue, f"Orders that were due by {as_of} are not counted on, beyond what the balance shows, for"),
        (planned.ids[takes_cash], "Net deposits are not counted on, and no visit is planned to collect them, for"),
        (planned.ids[idle], "No payout is forecast, so no visit is planned to fill or to empty the machine, for"),
        (demand.ids.difference(listed.ids), "There is a forecast but no balance, and so no plan, for"),
    ):
        if len(ids):
            yield Notice("refill", f"{message} {_some(ids.tolist())}.")
    if (demand.last_day - as_of).days < OUTLOOK_DAYS:
        message = (
            f"The forecast ends on {demand.last_day}, so the plan repeats its last week. Give it a longer horizon."
        )
        yield Notice("refill", message)


def _not_worth_serving(machines: Machines, problem: RefillProblem) -> Iterator[Notice]:
    """Machines whose visits and interest, at the economic order quantity, cost more each day than being dry does."""
    daily = np.maximum(problem.means.mean(axis=1)[problem.rows], 0)
    serving = np.sqrt(2 * problem.visit_cost * daily * problem.interest) + daily * problem.interest
    if len(ids := machines.ids[serving > problem.dry_day_cost]):
        yield Notice(
            "refill",
            f"Running dry costs less than being refilled, so few or no visits are planned, for {_some(ids.tolist())}. "
            "Set refill.dry_day_cost and refill.visit_cost in the history's currency.",
        )


def _some(ids: Sequence[str]) -> str:
    more = f" and {len(ids) - _MOST_NAMED:,} more" if len(ids) > _MOST_NAMED else ""
    return ", ".join(map(shown, ids[:_MOST_NAMED])) + more
