"""What the planner takes and gives. Day 0 is the day after the balances were read."""

from typing import Any, NamedTuple

import numpy as np

from cashcast.arrays import Bools, Floats, Ints

# What a day is to a machine. The last three are all service days, and count towards the lead time.
CLOSED = 0  # no van comes
OPEN = 1
BARRED = 2  # the fleet has no room for a further visit
IDLE = 3  # the machine is out of service or has closed, so it is sent no cash

# The levels of the quantiles that describe a day's net outflow.
LEVELS = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])


class RefillProblem(NamedTuple):
    """`rows` and `columns` index a forecast's `means` and `quantiles`. From `rows` on, each has one row a machine.

    means          (series, periods): the net outflow, which is negative where more is paid in than out
    quantiles      (series, periods, LEVELS)
    columns        (days,): the period that describes each day
    prices         (days,): a surcharge on every visit of that day, when visits are scarce
    rows           each machine's series
    correlation    between the outflows of two nearby days
    pays, takes    whether its balance can fall, and whether it can rise
    days           how many days to plan for. They hold today's visit and the next chance of one
    opens, closes  it trades from the first of these days up to the second. After that, a visit empties it
    service        (machines, days): CLOSED, OPEN, BARRED or IDLE
    visit_days     (machines, days): the day that each morning's order is for, or -1 if no order goes out
    placed         (machines, days): loads already ordered, else NaN
    ceiling        the most that a visit may leave: its capacity, or its part of the site's limit
    adds           whether a load goes on top of the balance, rather than in its place
    bundle         loads are multiples of this
    interest       on one unit of its cash for one day
    exchange_rate  what one unit of its cash is worth
    site           a number that the machines which are planned together have in common
    site_limit     the most that its site's cash may be worth after a visit, or infinity
    stop_costs     (machines, days): of a stop at its site. It is 0 on a day when a van is due there
    stop_shares    (machines, days): the part of that which its own programme counts on paying
    """

    means: Floats
    quantiles: Floats
    columns: Ints
    prices: Floats
    rows: Ints
    correlation: Floats
    pays: Bools
    takes: Bools
    days: Ints
    opens: Ints
    closes: Ints
    service: Ints
    visit_days: Ints
    placed: Floats
    balance: Floats
    capacity: Floats
    ceiling: Floats
    adds: Bools
    bundle: Floats
    visit_cost: Floats
    dry_day_cost: Floats
    full_day_cost: Floats
    interest: Floats
    exchange_rate: Floats
    site: Ints
    site_limit: Floats
    stop_costs: Floats
    stop_shares: Floats


class Solution(NamedTuple):
    """Those up to `likely_loads` are (machines, days shown), and the rest have one value for each machine.

    loads          of the new visits, else NaN. The one on `visit_day` is today's order. Later ones are those that
                   will be ordered if each day brings its mean
    gains          the expected saving from each new visit, against putting it off
    returns        the cash that a visit, new or placed, is expected to bring back
    balances       at the close, if each day brings its mean
    dry_risks      the chance of a dry day, given that each later morning's plan will see that morning's balance
    full_risks     the chance of a full day, likewise
    visit_chances  the chance of a new visit, likewise
    likely_loads   the mean load of that visit, if it is made
    order_day      the first morning on which an order can go out
    visit_day      the day that this order is for
    next_day       the next day on which a van could come
    skip_dry_risk  the chance of a dry day from `visit_day` until `next_day`, with no visit
    skip_full_risk the chance that a full day comes first
    van_day        the first day on which a van can come, or is due
    early_risk     the chance of a dry day before `van_day`
    gap_day        the service day after which a full machine is likeliest to run dry before the next
    gap_risk       that chance
    """

    loads: Floats
    gains: Floats
    returns: Floats
    balances: Floats
    dry_risks: Floats
    full_risks: Floats
    visit_chances: Floats
    likely_loads: Floats
    order_day: Ints
    visit_day: Ints
    next_day: Ints
    skip_dry_risk: Floats
    skip_full_risk: Floats
    van_day: Ints
    early_risk: Floats
    gap_day: Ints
    gap_risk: Floats


def blank_solution(machines: int, shown: int) -> Solution:
    days = {name: np.zeros(machines, np.int64) for name in Solution._fields if name.endswith("_day")}
    risks = {name: np.zeros(machines) for name in Solution._fields if name.endswith("_risk")}
    by_day = {name: np.zeros((machines, shown)) for name in Solution._fields if name not in days | risks}
    arrays: dict[str, Any] = {**days, **risks, **by_day}
    return Solution(**arrays)
