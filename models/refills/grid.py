"""One machine's problem on a grid of balances. Cell i is a balance of i steps, and all cash is counted in steps."""

from typing import NamedTuple

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.refills.flows import (
    ROUNDING,
    WIDTH,
    beyond,
    discretise,
    high_and_low,
    mean_of,
    reverse,
    shape_both_ways,
    shape_one_way,
)
from cashcast.models.refills.leftover import daily_cost, draining_cost, economic_load, filling_cost, idle_cost
from cashcast.models.refills.problem import CLOSED, LEVELS, RefillProblem

# A day costs (cells × the cells that its demand reaches) to compute. Holding that steady gives a machine that holds ten
# days' demand 80 cells. Four times as much work moves replayed costs only within their noise.
_WORK = 640.0
_FEWEST_CELLS, _MOST_CELLS = 48, 512


class Outflows(NamedTuple):
    """Each day's net outflow, in steps.

    chances  (days, 2 · cells): chances[t, k] is that of an outflow of k - rise[t]
    rise     (days,): the most that the balance can rise
    reach    (days,): how many of a day's `chances` are not zero
    dry      (days, cells): the chance of a dry day, from each opening balance
    full     (days, cells): the chance of a full day
    means    (days,)
    """

    chances: Floats
    rise: Ints
    reach: Ints
    dry: Floats
    full: Floats
    means: Floats


class Machine(NamedTuple):
    """See `RefillProblem` for the rest.

    step         the cash in one step
    worth        what that cash counts for in the site's limit
    end          (cells,): the cost of each balance after the last day, against that of an empty machine
    fees         (days,): the cost of a visit, without its share of the stop
    queues       (days,): how many service days ahead each morning's order is, or -1 if no order goes out
    least_load   one bundle, or 0 if a visit may just collect the cash
    """

    step: float
    worth: float
    outflows: Outflows
    end: Floats
    fees: Floats
    stop_costs: Floats
    stop_shares: Floats
    service: Ints
    queues: Ints
    placed: Floats
    closes: int
    balance: float
    capacity: float
    ceiling: float
    adds: bool
    bundle: float
    least_load: float
    dry_day_cost: float
    full_day_cost: float
    interest: float


class Pace(NamedTuple):
    """How a machine's cash moves on a day on which it trades.

    drift  the mean outflow
    size   the mean outflow or inflow, whichever a day has
    high   the mean of the largest twentieth of the outflows, or 0
    low    the same of the inflows
    """

    drift: float
    size: float
    high: float
    low: float


@kernel
def on_grid(problem: RefillProblem, m: int) -> Machine:
    """Machine m, on a grid that reaches the most that it could usefully hold."""
    days, balance, capacity = problem.days[m], problem.balance[m], problem.capacity[m]
    flows = _daily_flows(problem, m)
    pace = _pace(flows[problem.opens[m] : min(problem.closes[m], days)])
    later_visit = problem.visit_cost[m] + problem.stop_shares[m, :days].max() + problem.prices[-1]
    cycle = economic_load(abs(pace.drift), later_visit, problem.interest[m])

    due = 0.0
    for t in range(days):
        due += problem.placed[m, t] if problem.placed[m, t] > 0 else 0.0
    top = min(capacity, max(cycle + days * pace.high, balance + due) + days * pace.low + problem.bundle[m])
    step = min(max(np.sqrt(top * pace.size / _WORK), top / _MOST_CELLS), top / _FEWEST_CELLS)
    if balance > 2 * step:
        step = balance / np.rint(balance / step)  # so that today's balance is known exactly
    cells = int(np.ceil(top / step - ROUNDING)) + 1

    queues, fees, placed = np.empty(days, np.int64), np.empty(days), np.empty(days)
    for t in range(days):
        queues[t] = _queue(problem.service[m, :days], t, problem.visit_days[m, t])
        fees[t] = problem.visit_cost[m] + problem.prices[t]
        placed[t] = problem.placed[m, t] / step
    # The cash of a machine that has stopped is left in it, since it may start again. One that never pays needs none.
    end, interest = np.zeros(cells), 0.0
    if pace.size > 0 or (problem.takes[m] and not problem.pays[m]):
        interest = problem.interest[m] * step
        _price_leftovers(problem, m, pace, queues.max(), later_visit, top, step, end)
    bundle = problem.bundle[m] / step
    return Machine(
        step,
        step * problem.exchange_rate[m],
        _outflows(flows, step, cells, capacity / step, problem.takes[m]),
        end,
        fees,
        problem.stop_costs[m, :days],
        problem.stop_shares[m, :days],
        problem.service[m, :days],
        queues,
        placed,
        problem.closes[m],
        balance / step,
        top / step,
        min(problem.ceiling[m], top) / step,
        problem.adds[m],
        bundle,
        0.0 if problem.takes[m] and not problem.adds[m] else bundle,
        problem.dry_day_cost[m],
        problem.full_day_cost[m],
        interest,
    )


@kernel
def _daily_flows(problem: RefillProblem, m: int) -> Floats:
    """(days, WIDTH): the distribution of each day's net outflow."""
    flows, inflows = np.zeros((problem.days[m], WIDTH)), np.empty(len(LEVELS))
    for t in range(problem.opens[m], min(problem.closes[m], problem.days[m])):
        row, column = problem.rows[m], problem.columns[t]
        quantiles, mean = problem.quantiles[row, column], problem.means[row, column]
        widening = np.sqrt(1 + problem.correlation[m] * _covariances(problem.visit_days[m], t))
        if not problem.takes[m]:
            shape_one_way(quantiles, mean, widening, flows[t])
        elif problem.pays[m]:
            shape_both_ways(quantiles, mean, widening, flows[t])
        else:
            for k in range(len(LEVELS)):
                inflows[k] = -quantiles[-1 - k]
            shape_one_way(inflows, -mean, widening, flows[t])
            reverse(flows[t])
    return flows


@kernel
def _covariances(visit_days: Ints, t: int) -> int:
    """How many covariances day t carries, so that days added up as if independent give a total the right variance.

    The total that matters starts on day s, the last morning whose order can arrive by day t. With n days, a standard
    deviation of 1 and the correlation ρ, its variance is n + ρ · n · (n - 1). If s is today, day t carries 2 · t of the
    covariances, which is exact for every n. Later totals overlap, so day t carries t - s, which is exact on average.
    """
    for start in range(t, 0, -1):
        if 0 <= visit_days[start] <= t:
            return t - start
    return 2 * t


@kernel
def _pace(flows: Floats) -> Pace:
    drift = size = high = low = 0.0
    for t in range(len(flows)):
        mean, (largest, smallest) = mean_of(flows[t]), high_and_low(flows[t])
        drift += mean / len(flows)
        size += (2 * beyond(flows[t], 0.0)[1] - mean if smallest < 0 else mean) / len(flows)
        high += max(largest, 0.0) / len(flows)
        low += max(-smallest, 0.0) / len(flows)
    return Pace(drift, size, high, low)


@kernel
def _queue(service: Ints, order_day: int, visit_day: int) -> int:
    """How many service days there are after the order, up to and including its visit."""
    if not 0 <= visit_day < len(service):
        return -1
    count = 0
    for t in range(order_day + 1, visit_day + 1):
        count += service[t] != CLOSED
    return count


@kernel
def _outflows(flows: Floats, step: float, cells: int, capacity: float, takes: bool) -> Outflows:
    days = len(flows)
    chances, dry, full = np.zeros((days, 2 * cells)), np.zeros((days, cells)), np.zeros((days, cells))
    rise, reach, means = np.zeros(days, np.int64), np.empty(days, np.int64), np.empty(days)
    inflows, unused = np.ones(cells), np.empty(cells)
    for t in range(days):
        flow = flows[t]
        for k in range(WIDTH):
            flow[k] /= step
        means[t] = mean_of(flow)
        if takes:
            reverse(flow)
            rise[t] = discretise(flow, inflows, unused) - 1
            for i in range(max(int(capacity) - rise[t], 0), cells):
                full[t, i] = beyond(flow, max(capacity - i, 0.0))[0]
            reverse(flow)
        zero = rise[t]
        reach[t] = zero + discretise(flow, chances[t, zero : zero + cells], dry[t])
        for k in range(zero):
            chances[t, k] = inflows[zero - k]
        chances[t, zero] = max(chances[t, zero] - (1 - inflows[0]), 0.0)  # neither an outflow nor an inflow
    return Outflows(chances, rise, reach, dry, full, means)


@kernel
def _price_leftovers(
    problem: RefillProblem, m: int, pace: Pace, lead: int, visit_cost: float, top: float, step: float, end: Floats
) -> None:
    """Fill `end`. A reserve at each end of the balance's range guards against the days that an order takes."""
    daily, interest = abs(pace.drift), problem.interest[m]
    cash_reserve = np.sqrt(lead + 1) * max(pace.high - max(pace.drift, 0.0), 0.0)
    room_reserve = np.sqrt(lead + 1) * max(pace.low - max(-pace.drift, 0.0), 0.0)
    room = (min(top, problem.ceiling[m]) if pace.drift > 0 else top) - cash_reserve - room_reserve
    cycle = max(min(economic_load(daily, visit_cost, interest), room), daily)
    usual = daily_cost(daily, cycle, visit_cost, interest) if daily > 0 else 0.0
    useful = min(cycle, daily * max(problem.closes[m] - problem.days[m], 0))
    for i in range(len(end)):
        spare = max(i * step - cash_reserve, 0.0)
        if pace.drift > 0:
            end[i] = draining_cost(spare, useful, daily, min(usual, problem.dry_day_cost[m]), interest)
        elif pace.drift < 0:
            end[i] = filling_cost(min(spare, cycle), daily, min(usual, problem.full_day_cost[m]), interest)
        else:
            end[i] = idle_cost(spare, interest)
    dearest = end.min() + visit_cost  # with little drift the formulas exaggerate, and a visit can mend any balance
    for i in range(len(end) if problem.takes[m] else 0):
        end[i] = min(end[i], dearest)
