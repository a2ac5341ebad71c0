"""A morning's plan: who can be planned, from what balance, and what had to be assumed."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats, Ints
from cashcast.currencies import currency_level
from cashcast.errors import InputError
from cashcast.frames import shown
from cashcast.frequency import day_date, day_number
from cashcast.models.refills import RefillProblem, capacities_needed
from cashcast.notices import Notice
from cashcast.pipeline.refills.demand import WEEK, Demand
from cashcast.pipeline.refills.machines import NEVER, Machines
from cashcast.pipeline.refills.opening import bring_forward, loads_due
from cashcast.pipeline.refills.placed import NONE_PLACED, Placed
from cashcast.pipeline.refills.plausibility import against_forecast
from cashcast.pipeline.refills.remarks import assumptions, check_costs
from cashcast.pipeline.refills.sites import Sites
from cashcast.pipeline.refills.solved import Solved
from cashcast.pipeline.refills.solving import (
    LONGEST_PLAN,
    Morning,
    allowed_shares,
    enough_service,
    frame_problem,
    measure_shares,
    price_bad_days,
    rota,
    solve,
)
from cashcast.pipeline.refills.tables import tabulate
from cashcast.pipeline.refills.vault import ancestors
from cashcast.plan import Plan
from cashcast.results import SERIES
from cashcast.rows import NO_DAY
from cashcast.settings.refills import RefillSettings

_OLDEST_BALANCE = WEEK  # days; by then a busy machine has been refilled, and its balance says nothing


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
    that most of them carry, or the forecast's if that is later. `delivered` orders bring an older balance forward, and
    `late` ones are expected on their machine's next service day.
    """
    listed, placed = against_forecast(machines, placed, demand, as_of)
    listed = with_currencies(_check_likes(listed, demand), series)
    first_day = day_number(day_of_balances(demand, listed, as_of)) + 1

    # A machine that will not trade again needs neither a forecast nor a fresh balance, so any series can stand in.
    resting = (listed.back_on == NEVER) | (listed.closes < first_day)
    rows = demand.rows_of(listed.ids, listed.like)
    rows[resting & (rows < 0)] = 0 if len(demand.ids) else -1
    ages = np.where(listed.dated == NO_DAY, 0, first_day - 1 - listed.dated)
    ages[resting] = ages[resting].clip(max=_OLDEST_BALANCE)
    served, visits = rota(demand, listed, rows, first_day, categories)
    listed = replace(listed, faults=_unplannable(listed, rows, ages, enough_service(visits), series) | listed.faults)
    kept = _without_faults(listed, day_date(first_day - 1))

    planned = listed.take(kept)
    opening = bring_forward(planned, ages[kept], demand, rows[kept], first_day, placed, delivered)
    due = loads_due(planned, first_day + np.arange(LONGEST_PLAN), served[kept], placed, late)
    sites = Sites.of(listed, kept)
    morning = Morning(first_day, planned, sites, rows[kept], served[kept], visits[kept], opening.balance, due)
    problem = frame_problem(demand, morning)
    doubts = check_costs(problem, planned, settings)
    least_shares = price_bad_days(problem, planned, workers)
    needed = _capacities_needed(problem, planned, least_shares, workers)
    solution = solve(problem, settings.max_visits, workers)

    solved = Solved(demand, morning, opening, problem, solution, least_shares, needed)
    set_aside = [
        Notice("refill", f"Machine {shown(listed.ids[row])} has no plan: {fault}.", listed.ids[row])
        for row, fault in sorted(listed.faults.items())
    ]
    notices = [*listed.notices, *placed.notices, *set_aside, *assumptions(solved, listed, placed), *doubts]
    return tabulate(solved, listed, series, notices)


def _check_likes(machines: Machines, demand: Demand) -> Machines:
    """A machine that has a forecast of its own no longer needs the one that it was like."""
    lost = np.flatnonzero((machines.like != "") & (demand.rows_of(machines.ids, machines.like) < 0))
    return machines.with_faults(
        {row: f"it is like {shown(machines.like[row])}, which has no forecast" for row in lost.tolist()}
    )


def with_currencies(machines: Machines, series: pd.DataFrame) -> Machines:
    """A machine that names no currency has that of the hierarchy's level of currencies, if there is one.

    Failing that, different exchange rates tell the currencies apart, so that they are still not added up.
    """
    if level := currency_level(series["level"].unique()):
        paths = ancestors(machines.ids, series)[level]
        named = np.array([(path or "").rpartition("/")[2] for path in paths], object)
        return replace(machines, currency=np.where(machines.currency == "", named, machines.currency))
    labels = machines.terms["exchange_rate"].each(lambda rate: f"at the rate {rate:g}").astype(object)
    if (machines.currency == "").all() and len(set(labels)) > 1:
        message = "The machines have different exchange rates, but no currency is named. Give them a column currency."
        return replace(machines, currency=labels, notices=(*machines.notices, Notice("refill", message)))
    return machines


def day_of_balances(demand: Demand, machines: Machines, given: date | None) -> date:
    """The day at whose close the plan starts."""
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


def _unplannable(machines: Machines, rows: Ints, ages: Ints, is_served: Bools, series: pd.DataFrame) -> dict[int, str]:
    faults = {}
    for row in np.flatnonzero(~is_served).tolist():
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


def _without_faults(machines: Machines, as_of: date) -> Ints:
    kept = np.setdiff1d(np.arange(len(machines.ids)), list(machines.faults))
    if not len(kept):
        first = min(machines.faults)
        raise InputError(
            f"None of the {len(machines.ids):,} machines can be planned. The first is {shown(machines.ids[first])}: "
            f"{machines.faults[first]}. Check that the ids are the history's, and the balances those of {as_of}."
        )
    return kept


def _capacities_needed(problem: RefillProblem, machines: Machines, least_shares: Floats, workers: int) -> Floats:
    """See `Solved`. They are rounded up to whole bundles."""
    needed, short = np.full(len(least_shares), np.nan), np.flatnonzero(least_shares > 0)
    if len(short):
        needed[short] = capacities_needed(
            problem, short, allowed_shares(machines), lambda varied, members: measure_shares(varied, members, workers)
        )
    in_bundles: Floats = np.ceil(needed / problem.bundle) * problem.bundle
    return in_bundles
