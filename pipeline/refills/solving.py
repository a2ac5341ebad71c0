"""Machines that can be planned, through the planner. A morning's plan and the replay both come this way."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.refills import CLOSED, OPEN, Plans, RefillProblem, blank_plans, keep_within_limit, plan_machines
from cashcast.pipeline.refills.demand import Demand
from cashcast.pipeline.refills.machines import Machines, smallest_loads
from cashcast.pipeline.refills.service import service_days

OUTLOOK_DAYS = 14
LONGEST_PLAN = 91  # days: with one service day a week, the longest lead time and holidays take nine weeks

_PLANNED_DAYS = 28  # the outlook, and as long again so that its last visits are not shaped by the horizon
_DAYS_A_YEAR = 365
_MACHINES_A_JOB = 500  # about a tenth of a second, so that threads finish together
# With no bundle, loads are rounded to a power of ten. This makes it at most 2% of what the machine can hold, or of a
# quarter's demand if that is less.
_ROUND_LOAD, _QUARTER = 0.02, 91


def next_orders(
    demand: Demand,
    machines: Machines,
    first_day: int,
    balance: Floats,
    due: Floats,
    categories: tuple[str, ...] = (),
    max_visits: int | None = None,
    workers: int = 1,
) -> tuple[Ints, Floats]:
    """The orders that go out on the morning of `first_day`: each machine's days until the visit, and its load or NaN.

    `due` has the loads on order, for `LONGEST_PLAN` days from that morning, and NaN for the other days.
    """
    days, rows = first_day + np.arange(LONGEST_PLAN), demand.ids.get_indexer(machines.ids)
    served = service_days(machines, demand.calendars_of(machines.ids), days, categories)
    own = np.flatnonzero((rows >= 0) & enough_service(served, machines))
    visit_days, loads = np.zeros(len(rows), np.int64), np.full(len(rows), np.nan)
    if len(own) and served[:, 0].any():
        problem = frame_problem(demand, machines.take(own), rows[own], days, served[own], balance[own], due[own])
        plans = solve(problem, max_visits, workers, outlook=False)
        visit_days[own], loads[own] = plans.visit_day, plans.loads[np.arange(len(own)), plans.visit_day]
    return visit_days, np.where(served[:, 0], loads, np.nan)


def load_bundles(machines: Machines, daily: Floats) -> Floats:
    """What each machine's loads are multiples of. `daily` is the cash that it moves in a day."""
    size = np.where(daily > 0, np.minimum(_QUARTER * daily, machines.capacity), machines.capacity)
    bundle = smallest_loads(machines.terms, 10 ** np.floor(np.log10(_ROUND_LOAD * size)))
    return np.where(bundle > machines.capacity, smallest_loads(machines.terms), bundle)


def enough_service(served: Bools, machines: Machines) -> Bools:
    """Whether the days hold today's order, its visit, and the next chance of one."""
    enough: Bools = served.sum(axis=1) >= machines.terms["lead_days"].each() + 2
    return enough


def frame_problem(
    demand: Demand, machines: Machines, rows: Ints, days: Ints, served: Bools, balance: Floats, placed: Floats
) -> RefillProblem:
    """`rows` are the machines' series in `demand`. `served` and `placed` are (machines, days)."""
    terms = terms_of(machines, np.abs(demand.means).mean(axis=1)[rows])
    lead = terms["lead"]
    planned = np.maximum((served.cumsum(axis=1, dtype=np.int8) < lead[:, None] + 2).sum(axis=1) + 1, _PLANNED_DAYS)
    width = int(planned.max())
    return RefillProblem(
        means=demand.means,
        quantiles=demand.quantiles,
        columns=demand.periods(days[:width]),
        prices=np.zeros(width),
        rows=rows,
        correlation=demand.correlation[rows],
        days=planned,
        service=np.where(served[:, :width], OPEN, CLOSED),
        placed=placed[:, :width].copy(),
        balance=balance.copy(),
        **terms,
    )


def terms_of(machines: Machines, daily: Floats) -> dict[str, Any]:
    """The fields that a `RefillProblem` and a replay's `Past` share. `daily` is each machine's mean demand."""
    terms = machines.terms
    return {
        "capacity": machines.capacity.copy(),
        "lead": terms["lead_days"].each(),
        "adds": terms["mode"].each() == "add",
        "bundle": load_bundles(machines, daily),
        "visit_cost": terms["visit_cost"].each(float),
        "dry_day_cost": terms["dry_day_cost"].each(float),
        "interest": terms["interest"].each(float) / _DAYS_A_YEAR,
    }


def solve(problem: RefillProblem, max_visits: int | None, workers: int, outlook: bool = True) -> Plans:
    """The plans for the outlook, or up to the last machine's first visit if that is later.

    Today's orders need no `outlook` unless visits are limited, since a full day may then bring one forward.
    """
    shown = OUTLOOK_DAYS if outlook or max_visits is not None else 1
    first_visits = ((problem.service != CLOSED).cumsum(axis=1) <= problem.lead[:, None]).sum(axis=1)
    plans = blank_plans(len(problem.rows), max(shown, int(first_visits.max()) + 1))
    with ThreadPoolExecutor(workers) as threads:

        def plan(machines: Ints) -> None:
            jobs = np.split(machines, range(_MACHINES_A_JOB, len(machines), _MACHINES_A_JOB))
            list(threads.map(lambda job: plan_machines(problem, job, plans), jobs))

        plan(np.arange(len(problem.rows)))
        if max_visits is not None:
            taken = (problem.placed[:, : plans.loads.shape[1]] >= 0).sum(axis=0)
            keep_within_limit(problem, plans, np.maximum(max_visits - taken, 0), plan)
    np.minimum(plans.loads, problem.capacity[:, None], out=plans.loads)  # three bundles of 0.1 exceed 0.3 by rounding
    return plans
