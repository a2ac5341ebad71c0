"""One machine's problem on a grid of balances. Cell i is a balance of i steps, and all cash is counted in steps."""

from typing import NamedTuple

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.refills.problem import CLOSED, LEVELS, RefillProblem

# A day costs (cells × the cells that its demand reaches) to compute. Holding that steady gives a machine that holds ten
# days' demand 80 cells. Four times as much work moves replayed costs only within their noise.
_WORK = 640.0
_FEWEST_CELLS, _MOST_CELLS = 48, 512
_LONGEST_CYCLE = 365.0  # days of demand in one load, however cheap cash is
_NEGLIGIBLE = 1e-4  # chance of a larger demand, at which the tail is cut
_ROUNDING = 1e-9  # steps: a demand that equals the balance is paid
_KNOTS = np.array([0.0, *LEVELS])


class Machine(NamedTuple):
    """See `RefillProblem` for the rest.

    step     the cash in one step
    chances  (days, cells): that the day's demand is so many steps
    reach    (days,): how many of a day's `chances` are not zero
    dry      (days, cells): the chance that the day's demand is more than so many steps
    means    (days,)
    end      (cells,): the cost of each balance after the last day, against that of an empty machine
    """

    step: float
    chances: Floats
    reach: Ints
    dry: Floats
    means: Floats
    end: Floats
    prices: Floats
    service: Ints
    placed: Floats
    balance: float
    capacity: float
    lead: int
    adds: bool
    bundle: float
    visit_cost: float
    dry_day_cost: float
    interest: float


@kernel
def on_grid(problem: RefillProblem, m: int) -> Machine:
    """Machine m, on a grid that reaches the most that it could usefully hold."""
    days, row, lead = problem.days[m], problem.rows[m], problem.lead[m]
    knots, means = np.empty((days, len(_KNOTS) + 1)), np.empty(days)
    daily = high = due = 0.0
    for t in range(days):
        widening = np.sqrt(1 + problem.correlation[m] * _covariances(problem.service[m], t, lead))
        column = problem.columns[t]
        means[t] = _shape(problem.quantiles[row, column], problem.means[row, column], widening, knots[t])
        daily += means[t] / days
        high += knots[t, -2] + knots[t, -1]
        if problem.placed[m, t] > 0:
            due += problem.placed[m, t]

    balance, capacity, interest = problem.balance[m], problem.capacity[m], problem.interest[m]
    later_visit = problem.visit_cost[m] + problem.prices[-1]
    cycle = _LONGEST_CYCLE * daily
    if interest > 0:
        cycle = min(cycle, np.sqrt(2 * later_visit * daily / interest))  # the economic order quantity
    top = min(capacity, max(cycle + high, balance + due) + problem.bundle[m])
    step = min(max(np.sqrt(top * daily / _WORK), top / _MOST_CELLS), top / _FEWEST_CELLS)
    if balance > 2 * step:
        step = balance / np.rint(balance / step)  # so that today's balance is known exactly
    cells = int(np.ceil(top / step - _ROUNDING)) + 1

    chances, dry = np.zeros((days, cells)), np.zeros((days, cells))
    reach, placed = np.empty(days, np.int64), np.empty(days)
    for t in range(days):
        reach[t] = _discretise(knots[t], step, chances[t], dry[t])
        means[t] /= step
        placed[t] = problem.placed[m, t] / step
    reserve = np.sqrt(lead + 1) * max(high / days - daily, 0.0)  # the safety stock, which a visit finds unspent
    cycle = max(min(cycle, top - reserve), daily)
    visit_cost, dry_day_cost = problem.visit_cost[m], problem.dry_day_cost[m]
    end = np.zeros(cells)
    for i in range(cells if daily > 0 else 0):
        end[i] = _leftover_cost(i * step - reserve, daily, cycle, later_visit, dry_day_cost, interest)
    return Machine(
        step,
        chances,
        reach,
        dry,
        means,
        end,
        problem.prices,
        problem.service[m, :days],
        placed,
        balance / step,
        top / step,
        lead,
        problem.adds[m],
        problem.bundle[m] / step,
        visit_cost,
        dry_day_cost,
        interest * step if daily > 0 else 0.0,  # a machine that has stopped may start again, so it is not emptied
    )


@kernel
def _covariances(service: Ints, t: int, lead: int) -> int:
    """How many covariances day t carries, so that days added up as if independent give a total the right variance.

    The total that matters starts on day s, the last morning whose order can arrive by day t. With n days, a standard
    deviation of 1 and the correlation ρ, its variance is n + ρ · n · (n - 1). If s is today, day t carries 2 · t of the
    covariances, which is exact for every n. Later totals overlap, so day t carries t - s, which is exact on average.
    """
    first, passed = t, 0
    while first > 0:
        passed += service[first] != CLOSED
        if passed > lead:
            break
        first -= 1
    return t - first if first else 2 * t


@kernel
def _shape(quantiles: Floats, mean: float, widening: float, knots: Floats) -> float:
    """Fill `knots` with a day's payout at the levels `_KNOTS`, then the scale of its exponential tail. Gives its mean.

    The quantiles are joined by straight lines and widened about the mean. Net deposits count as no payout.
    """
    last = len(LEVELS)
    for k in range(last):
        knots[k + 1] = max(mean + widening * (quantiles[k] - mean), 0.0)
    knots[0] = max(2 * knots[1] - knots[2], 0.0)
    knots[-1] = (knots[last] - knots[last - 1]) / np.log((1 - LEVELS[-2]) / (1 - LEVELS[-1]))
    if knots[last] == 0:
        knots[-1] = max(mean, 0.0)  # demand is so rare that all of it lies in the tail
    implied = (1 - LEVELS[-1]) * (knots[last] + knots[-1])
    for k in range(last):
        implied += (_KNOTS[k + 1] - _KNOTS[k]) * (knots[k] + knots[k + 1]) / 2
    if quantiles[0] < 0 or implied == 0:
        return float(implied)
    for k in range(len(knots)):
        knots[k] *= max(mean, 0.0) / implied
    return max(mean, 0.0)


@kernel
def _discretise(knots: Floats, step: float, chances: Floats, dry: Floats) -> int:
    """Fill a day's `chances` and `dry`, and give their reach.

    An amount between two cells is shared between them, which keeps the mean: chances[i] = A[i - 1] - A[i], where A[i]
    is the mean over cell i to i + 1 of the chance of a larger demand.
    """
    last, scale = len(LEVELS), knots[-1] / step
    decay = np.exp(-1 / scale) if scale > 0 else 0.0
    k, before, larger = 0, 1.0, 1.0  # `larger` is the chance of more than `x`, and knot k is the next above `x`
    for i in range(len(chances)):
        x, area = float(i), 0.0
        while k <= last and knots[k] / step <= x + _ROUNDING:
            larger, k = 1 - _KNOTS[k], k + 1
        dry[i] = larger if k <= last or scale > 0 else 0.0
        while k <= last and x < i + 1:
            knot = knots[k] / step
            stop = min(knot, i + 1.0)
            there = larger + (1 - _KNOTS[k] - larger) * (stop - x) / (knot - x) if knot > x else 1 - _KNOTS[k]
            area += (stop - x) * (larger + there) / 2
            x, larger, k = stop, there, k + (knot <= i + 1)
        if x < i + 1:
            there = larger * (decay if x == i else np.exp((x - i - 1) / scale))
            area += (larger - there) * scale
            larger = there
        if area < _NEGLIGIBLE * min(scale, 1.0) or area == 0 or i == len(chances) - 1:
            chances[i] = before
            return i + 1
        chances[i], before = before - area, area
    return len(chances)


@kernel
def _leftover_cost(
    spare: float, daily: float, cycle: float, visit_cost: float, dry_day_cost: float, interest: float
) -> float:
    """Under steady demand: the interest on `spare` cash while it lasts, less what those days would otherwise cost.

    A whole cycle's cash is thus worth one visit. Interest counts for a year at most, so that a visit to take cash out
    must pay for itself by then.
    """
    spare = max(spare, 0.0)
    days = min(spare / daily, _LONGEST_CYCLE)
    usual = min(visit_cost * daily / cycle + interest * cycle / 2, dry_day_cost)
    return interest * days * (spare - daily * days / 2) - usual * min(spare, cycle) / daily


@kernel
def at(values: Floats, balance: float) -> float:
    """The value at a balance that may lie between two cells."""
    below = min(int(balance), len(values) - 2)
    return float(values[below] + (values[below + 1] - values[below]) * (balance - below))


@kernel
def put(masses: Floats, balance: float, mass: float) -> None:
    """Add the chance of a balance that may lie between two cells."""
    below = min(int(balance), len(masses) - 2)
    share = min(balance - below, 1.0)
    masses[below] += mass * (1 - share)
    masses[below + 1] += mass * share


@kernel
def delivered(balance: float, load: float, adds: bool, capacity: float) -> float:
    """The balance after a visit. What does not fit goes back."""
    return min(balance + load if adds else load, capacity)


@kernel
def whole_bundles(amount: float, bundle: float) -> float:
    """The largest load that is no more than `amount`."""
    return float(np.floor(amount / bundle + _ROUNDING) * bundle)
