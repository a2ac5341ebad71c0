"""A service level, met by finding the price of a bad day at which a machine's best plan just keeps to it.

That price is the level's Lagrange multiplier, so no plan with as few bad days costs less. It is found for a machine
that is at no particular point of its cycle. A price that depended on today's balance would let every morning spend
the allowance of the weeks ahead.
"""

from collections.abc import Callable

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.refills.balances import service_day
from cashcast.models.refills.grid import Machine, on_grid
from cashcast.models.refills.problem import CLOSED, OPEN, RefillProblem
from cashcast.models.refills.programme import Costs, solve
from cashcast.models.refills.risks import DRY, FULL, follow_risks

Measure = Callable[[RefillProblem, Ints], Floats]  # gives these machines' `bad_day_shares`

_COUNTED_DAYS = 21  # the last three weeks of a plan; by then the machine has settled into its cycle
_ROUNDS = 5  # most machines take one or two
_AIM = 0.75  # of the allowed share, since real fleets have had up to 1.3 times the bad days that were foreseen
_CLOSE_ENOUGH = 0.5  # of the allowed share. A third fewer bad days than the aim adds 1 or 2% to the cost
_LARGEST_STEP = 8.0  # the factor by which a round may change a price
_FIRST_GUESS = 0.15  # on real fleets, the best plan's bad days cost about this share of its visits and interest
_LEAST_PRICE = 2.0  # times a day's visits and interest. Near 1, giving the machine up would be as cheap as serving it
_BEYOND_REACH = 0.5  # of the allowed share: what a machine that cannot meet it may have on top of its least
_MOST_GROWTH = 64  # times its capacity: a machine that would still fail with that needs something else
_PRECISION = 0.05  # of the capacity that is found


def meet_availability(problem: RefillProblem, allowed: Floats, measure: Measure) -> Floats:
    """Set the cost of a dry or full day for each machine that is `allowed` a share of them; the others have NaN.

    Gives the least possible share of each machine that cannot meet its level, and NaN for the others. The share falls
    about as 1 / price, so each round multiplies the price by the share's ratio to its aim.
    """
    steady, usual = _steady(problem), _daily_costs(problem)
    asked = searching = np.flatnonzero(allowed > 0)
    prices, found = np.maximum(_FIRST_GUESS / allowed, _LEAST_PRICE) * usual, np.full(len(allowed), np.nan)
    too_low, enough = np.zeros(len(allowed)), np.full(len(allowed), np.inf)
    fewest = np.zeros(len(allowed))  # the least possible share, which is measured only where it may matter
    for attempt in range(_ROUNDS):
        shares = np.full(len(allowed), np.nan)
        shares[searching] = measure(steady._replace(dry_day_cost=prices, full_day_cost=prices), searching)
        if attempt == 0:
            failing = np.flatnonzero(shares > allowed)
            fewest[failing] = measure(_whatever_it_costs(steady), failing)
        slack = np.where(fewest >= allowed, _BEYOND_REACH * allowed, allowed - fewest)
        used = (shares - fewest) / slack
        met = used <= 1
        found[met] = (prices * np.maximum(used / _AIM, 1))[met]
        enough[met], too_low[used > 1] = prices[met], prices[used > 1]
        settled = met & ((used >= _CLOSE_ENOUGH) | (prices <= _LEAST_PRICE * usual))
        searching = searching[~settled[searching]]
        if not len(searching):
            break
        prices[searching] = _next_prices(prices, used, too_low, enough, _LEAST_PRICE * usual)[searching]
    problem.dry_day_cost[asked] = problem.full_day_cost[asked] = np.where(np.isnan(found), prices, found)[asked]
    return np.where(fewest > allowed, fewest, np.nan)


def capacities_needed(problem: RefillProblem, machines: Ints, allowed: Floats, measure: Measure) -> Floats:
    """The least that each of these machines must be able to hold to meet its level; NaN if no capacity would do."""
    unsparing = _whatever_it_costs(_steady(problem))
    too_small, enough = np.where(problem.ceiling > 0, problem.ceiling, problem.capacity), np.full(len(allowed), np.inf)
    searching = machines
    while len(searching):
        tried = np.minimum(2 * too_small, (too_small + enough) / 2)
        larger = unsparing._replace(capacity=np.maximum(tried, problem.capacity), ceiling=tried)
        met = measure(larger, searching) <= allowed[searching]
        enough[searching[met]], too_small[searching[~met]] = tried[searching[met]], tried[searching[~met]]
        settled = (enough <= (1 + _PRECISION) * too_small) | (too_small >= _MOST_GROWTH * problem.capacity)
        searching = searching[~settled[searching]]
    return np.where(np.isinf(enough), np.nan, enough)[machines]


@kernel
def bad_day_shares(problem: RefillProblem, machines: Ints) -> Floats:
    """The share of days on which each machine's best plan leaves it dry or full, once it has settled."""
    shares = np.zeros(len(machines))
    for k, m in enumerate(machines):
        machine = on_grid(problem, m)
        costs, days = solve(machine), len(machine.service)
        first_visit = service_day(machine, -1, machine.queues.max() + 1)
        risks = follow_risks(machine, costs, _anywhere_in_its_cycle(machine, costs, first_visit), 0, np.nan, days)
        start = max(days - _COUNTED_DAYS, first_visit)
        for t in range(start, days):
            shares[k] += (risks[DRY, t] + risks[FULL, t]) / (days - start)
    return shares


@kernel
def _anywhere_in_its_cycle(machine: Machine, costs: Costs, t: int) -> Floats:
    """Equal chances of the balances below its load if it drains, and of those below a collection if it fills."""
    highest = int(costs.targets[t, 0])
    if machine.outflows.means.sum() < 0:
        while highest + 1 < len(machine.end) and costs.trading[t, 0, highest + 1] <= costs.visit[t, highest + 1]:
            highest += 1
    masses = np.zeros(len(machine.end))
    for i in range(highest + 1):
        masses[i] = 1 / (highest + 1)
    return masses


def _next_prices(prices: Floats, used: Floats, too_low: Floats, enough: Floats, least: Floats) -> Floats:
    """`used` is the share that a higher price could avoid, as a multiple of the most that it may be."""
    step = np.clip(used / _AIM, 1 / _LARGEST_STEP, _LARGEST_STEP)
    guess = np.maximum(prices * step, least)
    between = np.sqrt(too_low * np.where(np.isfinite(enough), enough, 0.0))
    return np.where((too_low < guess) & (guess < enough), guess, between)


def _steady(problem: RefillProblem) -> RefillProblem:
    """The same machines, in service throughout, with no balance or order of their own."""
    return problem._replace(
        opens=np.zeros_like(problem.opens),
        closes=np.full_like(problem.closes, np.iinfo(np.int32).max),
        service=np.where(problem.service == CLOSED, CLOSED, OPEN),
        placed=np.full_like(problem.placed, np.nan),
        balance=np.zeros_like(problem.balance),
    )


def _whatever_it_costs(problem: RefillProblem) -> RefillProblem:
    """The same machines when only bad days count, so that their best plan has the fewest."""
    free, dear = np.zeros(len(problem.rows)), np.ones(len(problem.rows))
    shares = np.zeros_like(problem.stop_shares)
    return problem._replace(visit_cost=free, interest=free, stop_shares=shares, dry_day_cost=dear, full_day_cost=dear)


def _daily_costs(problem: RefillProblem) -> Floats:
    """About what each machine's visits and interest cost in a day; 1 if they are free."""
    daily = np.abs(problem.quantiles).mean(axis=(1, 2))[problem.rows]
    visit = problem.visit_cost + problem.stop_shares.max(axis=1)
    costs = np.maximum(np.sqrt(2 * visit * daily * problem.interest), visit * np.minimum(daily / problem.capacity, 1))
    return np.where(costs > 0, costs, np.where(daily * problem.interest > 0, daily * problem.interest, 1.0))
