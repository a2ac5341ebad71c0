"""What the planner takes and gives. Day 0 is the day after the balances were read."""

from typing import Any, NamedTuple

import numpy as np

from cashcast.arrays import Bools, Floats, Ints

# What a day is to a machine. A barred day counts towards the lead time, but has no room for a further visit.
CLOSED, OPEN, BARRED = 0, 1, 2

# The levels of the quantiles that describe a day's demand.
LEVELS = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])


class RefillProblem(NamedTuple):
    """`rows` and `columns` index a forecast's `means` and `quantiles`. From `rows` on, each has one row a machine.

    means        (series, periods)
    quantiles    (series, periods, LEVELS)
    columns      (days,): the period that describes each day
    prices       (days,): a surcharge on every visit of that day, when visits are scarce
    rows         each machine's series
    correlation  between the demand of two nearby days
    days         how many days to plan for. They hold at least `lead` + 2 service days
    service      (machines, days): CLOSED, OPEN or BARRED
    placed       (machines, days): loads already ordered, else NaN
    lead         service days from an order to its visit
    adds         whether a load goes on top of the balance, rather than in its place
    bundle       loads are multiples of this
    interest     for one day
    """

    means: Floats
    quantiles: Floats
    columns: Ints
    prices: Floats
    rows: Ints
    correlation: Floats
    days: Ints
    service: Ints
    placed: Floats
    balance: Floats
    capacity: Floats
    lead: Ints
    adds: Bools
    bundle: Floats
    visit_cost: Floats
    dry_day_cost: Floats
    interest: Floats


class Plans(NamedTuple):
    """The first six are (machines, days shown), and the rest have one value for each machine.

    loads          of the new visits, else NaN. The one on `visit_day` is today's order. Later ones are those that
                   will be ordered if each day pays out its mean
    gains          the expected saving from each new visit, against putting it off
    returns        the cash that a visit, new or placed, is expected to bring back
    balances       at the close, if each day pays out its mean
    dry_risks      the chance of a dry day, given that each later morning's plan will see that morning's balance
    visit_chances  the chance of a new visit, likewise
    visit_day      the day that today's order is for
    next_day       the next day on which a van could come
    skip_risk      the chance of a dry day from `visit_day` until `next_day`, with no visit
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
    visit_chances: Floats
    visit_day: Ints
    next_day: Ints
    skip_risk: Floats
    van_day: Ints
    early_risk: Floats
    gap_day: Ints
    gap_risk: Floats


def blank_plans(machines: int, shown: int) -> Plans:
    days = {name: np.zeros(machines, np.int64) for name in Plans._fields if name.endswith("_day")}
    risks = {name: np.zeros(machines) for name in Plans._fields if name.endswith("_risk")}
    by_day = {name: np.zeros((machines, shown)) for name in Plans._fields if name not in days | risks}
    arrays: dict[str, Any] = {**days, **risks, **by_day}
    return Plans(**arrays)
