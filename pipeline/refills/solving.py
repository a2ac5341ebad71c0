"""Machines that can be planned, through the planner. A morning's plan and the replay both come this way."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.refills import (
    CLOSED,
    IDLE,
    OPEN,
    RefillProblem,
    Solution,
    bad_day_shares,
    blank_solution,
    keep_within_limit,
    meet_availability,
    plan_sites,
)
from cashcast.pipeline.refills.demand import Demand
from cashcast.pipeline.refills.machines import Machines, smallest_loads
from cashcast.pipeline.refills.service import service_days, visit_days
from cashcast.pipeline.refills.sites import Sites, by_site

OUTLOOK_DAYS = 14
LONGEST_PLAN = 91  # days: with one service day a week, the longest lead time and holidays take nine weeks

_PLANNED_DAYS = 28  # the outlook, and as long again so that its last visits are not shaped by the horizon
_FAR_DAYS = 36_500  # a day that is further ahead than this never comes
_DAYS_A_YEAR = 365
_JOB_SIZE = 500  # machines or sites: about a tenth of a second, so that threads finish together
# With no bundle, loads are rounded to a power of ten. This makes it at most 2% of what the machine can hold, or of a
# quarter's demand if that is less.
_ROUND_LOAD, _QUARTER = 0.02, 91


@dataclass(frozen=True)
class Morning:
    """The machines on the morning of `first_day`, row for row. Arrays by day have `LONGEST_PLAN` days.

    rows    each one's series in the demand
    served  its service days
    visits  the day that each morning's order is for, or -1
    due     the loads on order, else NaN
    """

    first_day: int
    machines: Machines
    sites: Sites
    rows: Ints
    served: Bools
    visits: Ints
    balance: Floats
    due: Floats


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
    rows = demand.rows_of(machines.ids, machines.like)
    served, visits = rota(demand, machines, rows, first_day, categories)
    own = np.flatnonzero((rows >= 0) & enough_service(visits))
    loads, ordering = np.full(len(rows), np.nan), visits[:, 0] >= 0
    if ordering[own].any():
        sites = Sites.of(machines, own)
        morning = Morning(
            first_day, machines.take(own), sites, rows[own], served[own], visits[own], balance[own], due[own]
        )
        problem = frame_problem(demand, morning)
        price_bad_days(problem, morning.machines, workers)
        solution = solve(problem, max_visits, workers, outlook=False)
        loads[own] = new_loads(problem, solution, morning.due)[np.arange(len(own)), solution.visit_day]
    return visits[:, 0].clip(0), np.where(ordering, loads, np.nan)


def rota(
    demand: Demand, machines: Machines, rows: Ints, first_day: int, categories: tuple[str, ...]
) -> tuple[Bools, Ints]:
    """`Morning.served` and `Morning.visits`, by the calendar of each machine's series."""
    calendars, days = demand.calendars_at(rows), first_day + np.arange(LONGEST_PLAN)
    return service_days(machines, calendars, days, categories), visit_days(machines, calendars, days, categories)


def enough_service(visits: Ints) -> Bools:
    """Whether the days hold today's order, its visit, and the next chance of one."""
    enough: Bools = (visits >= 0).sum(axis=1) >= 2
    return enough


def load_bundles(machines: Machines, daily: Floats) -> Floats:
    """What each machine's loads are multiples of. `daily` is the cash that it moves in a day."""
    size = np.where(daily > 0, np.minimum(_QUARTER * daily, machines.capacity), machines.capacity)
    bundle = smallest_loads(machines.terms, 10 ** np.floor(np.log10(_ROUND_LOAD * size)))
    return np.where(bundle > machines.capacity, smallest_loads(machines.terms), bundle)


def allowed_shares(machines: Machines) -> Floats:
    """The share of days on which each machine may be dry or full, or NaN if it has no availability to meet."""
    return machines.terms["availability"].each(lambda level: np.nan if level is None else 1 - level)


def frame_problem(demand: Demand, morning: Morning) -> RefillProblem:
    machines, rows, sites, terms = morning.machines, morning.rows, morning.sites, morning.machines.terms
    second_visits = np.sort(np.where(morning.visits < 0, LONGEST_PLAN, morning.visits), axis=1)[:, 1]
    planned = by_site(np.maximum(second_visits + 1, _PLANNED_DAYS), sites.codes, "max")
    days = np.arange(planned.max())
    served, visits = morning.served[:, days], morning.visits[:, days]

    opens = machines.back_on.clip(morning.first_day, morning.first_day + _FAR_DAYS) - morning.first_day
    closes = machines.closes.clip(morning.first_day - 1, morning.first_day + _FAR_DAYS) + 1 - morning.first_day
    trades = (opens[:, None] <= days) & (days < closes[:, None])
    placed = _with_last_visits(morning.due[:, days], visits, closes, (morning.balance > 0) | trades.any(axis=1))

    rate, dry_day_cost = terms["exchange_rate"].each(float), terms["dry_day_cost"].each(float)
    full_day_cost = terms["full_day_cost"].each(lambda cost: np.nan if cost is None else cost)
    takes, flows = demand.takes[rows], np.abs(demand.quantiles).mean(axis=(1, 2))[rows]
    bundle = load_bundles(machines, np.where(takes, flows, np.abs(demand.means).mean(axis=1)[rows]))
    needs = np.maximum(demand.quantiles[..., -2], demand.means).clip(0).mean(axis=1)[rows] * trades.any(axis=1)
    adds = terms["mode"].each() == "add"
    can_be_emptied = takes & ~adds & trades[:, 0]
    parts = sites.ceilings(needs * rate, morning.balance * rate * ~can_be_emptied, machines.capacity * rate) / rate
    stop_costs = sites.stop_costs(placed)
    return RefillProblem(
        means=demand.means,
        quantiles=demand.quantiles,
        columns=demand.periods(morning.first_day + days),
        prices=np.zeros(len(days)),
        rows=rows,
        correlation=demand.correlation[rows],
        pays=demand.pays[rows],
        takes=takes,
        days=planned.copy(),
        opens=opens,
        closes=closes,
        service=np.ascontiguousarray(np.where(served, np.where(trades, OPEN, IDLE), CLOSED)),
        visit_days=np.ascontiguousarray(visits),
        placed=np.ascontiguousarray(placed),
        balance=morning.balance.copy(),
        capacity=machines.capacity.copy(),
        ceiling=np.minimum(np.maximum(parts, bundle * (needs > 0)), machines.capacity),
        adds=adds,
        bundle=bundle,
        visit_cost=terms["visit_cost"].each(float),
        dry_day_cost=dry_day_cost,
        full_day_cost=np.where(np.isnan(full_day_cost), dry_day_cost, full_day_cost),
        interest=terms["interest"].each(float) * rate / _DAYS_A_YEAR,
        exchange_rate=rate,
        site=sites.codes.copy(),
        site_limit=sites.limit.copy(),
        stop_costs=np.ascontiguousarray(stop_costs),
        stop_shares=np.ascontiguousarray(stop_costs * sites.stop_parts(served & trades, flows * rate)),
    )


def _with_last_visits(due: Floats, visits: Ints, closes: Ints, holds_cash: Bools) -> Floats:
    """The loads on order, and a load of 0 at the first chance after a machine closes, unless a van is due by then."""
    days, placed = np.arange(due.shape[1]), due.copy()
    last = np.where(visits >= closes[:, None], visits, len(days)).min(axis=1)
    is_due = ((due >= 0) & (days >= closes[:, None])).any(axis=1)
    emptied = np.flatnonzero((last < len(days)) & holds_cash & ~is_due)
    placed[emptied, last[emptied]] = 0.0
    return placed


def new_loads(problem: RefillProblem, solution: Solution, due: Floats) -> Floats:
    """(machines, days shown): the loads of the visits that the plan adds, with those that empty a closed machine."""
    shown = np.s_[:, : solution.loads.shape[1]]
    return np.where(due[shown] >= 0, np.nan, np.fmax(solution.loads, problem.placed[shown]))


def price_bad_days(problem: RefillProblem, machines: Machines, workers: int) -> Floats:
    """Give the machines that have an availability the costs that meet it. See `meet_availability` for the result."""
    allowed = np.where(problem.opens < np.minimum(problem.closes, problem.days), allowed_shares(machines), np.nan)
    if np.isnan(allowed).all():
        return allowed
    return meet_availability(problem, allowed, lambda varied, members: measure_shares(varied, members, workers))


def measure_shares(problem: RefillProblem, members: Ints, workers: int) -> Floats:
    """These machines' `bad_day_shares`."""
    jobs = np.split(members, range(_JOB_SIZE, len(members), _JOB_SIZE))
    with ThreadPoolExecutor(workers) as threads:
        return np.concatenate(list(threads.map(lambda job: bad_day_shares(problem, job), jobs)))


def solve(problem: RefillProblem, max_visits: int | None, workers: int, outlook: bool = True) -> Solution:
    """The plans for the outlook, or up to the last machine's first visit if that is later.

    Today's orders need no `outlook` unless visits are limited, since a full day may then bring one forward.
    """
    shown = OUTLOOK_DAYS if outlook or max_visits is not None else 1
    first_visits = np.where(problem.visit_days < 0, LONGEST_PLAN, problem.visit_days).min(axis=1)
    solution = blank_solution(len(problem.rows), max(shown, int(first_visits.max()) + 1))
    solution.loads[:] = np.nan
    with ThreadPoolExecutor(workers) as threads:

        def plan(machines: Ints) -> None:
            members, starts = _whole_sites(problem.site, machines)
            jobs = [starts[first : first + _JOB_SIZE + 1] for first in range(0, len(starts), _JOB_SIZE)]
            list(threads.map(lambda job: plan_sites(problem, members, job, solution), jobs))

        plan(np.arange(len(problem.rows)))
        if max_visits is not None:
            taken = (problem.placed[:, : solution.loads.shape[1]] >= 0).sum(axis=0)
            keep_within_limit(problem, solution, np.maximum(max_visits - taken, 0), plan)
    # Rounding makes three bundles of 0.1 more than 0.3, and can give a load of 0 a minus sign.
    np.minimum(np.abs(solution.loads), problem.capacity[:, None], out=solution.loads)
    return solution


def _whole_sites(site: Ints, machines: Ints) -> tuple[Ints, Ints]:
    """These machines and their neighbours, site by site. Also where each site starts, and where the last one ends."""
    members = np.flatnonzero(np.isin(site, site[machines]))
    members = members[site[members].argsort(kind="stable")]
    return members, np.flatnonzero(np.diff(site[members], prepend=-1, append=-1))
