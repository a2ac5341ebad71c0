"""A site's plan followed forward as if each day brought its mean. This gives the outlook's visits and balances."""

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.refills.balances import at, delivered, rounded_down, rounded_up, service_day
from cashcast.models.refills.grid import Machine
from cashcast.models.refills.offers import Offer
from cashcast.models.refills.programme import NEVER, TIE, Costs, can_visit
from cashcast.models.refills.risks import next_order
from cashcast.models.refills.sites import share_savings

# The first axis of what `follow_mean` gives. `Solution` says what they mean.
LOADS, GAINS, RETURNS, BALANCES = range(4)


@kernel
def follow_mean(
    machines: list[Machine],
    costs: list[Costs],
    offers: list[Offer],
    todays_loads: Floats,
    todays_savings: Floats,
    limit: float,
    days: int,
) -> Floats:
    """(4, machines, days), with cash in each machine's steps."""
    count, path = len(machines), np.zeros((4, len(machines), days))
    balances, loads, savings = np.empty(count), np.empty(count), todays_savings.copy()
    due, stops = np.full(count, -1), np.zeros(len(machines[0].service), np.bool_)
    for m in range(count):
        balances[m] = machines[m].balance
        if todays_loads[m] >= 0:
            due[m], stops[offers[m].visit_day] = offers[m].visit_day, True

    for t in range(days):
        _order(machines, costs, offers, t, True, balances, loads, due, savings, stops)
        for m in range(count):
            loads[m] = np.nan
            if t == due[m] == offers[m].visit_day:
                loads[m] = todays_loads[m]
            elif t == due[m]:
                loads[m] = _later_load(machines[m], costs[m].targets[t], balances[m])
        _keep_to_limit(machines, costs, offers, t, balances, limit, loads)
        for m in range(count):
            due[m] = -1 if t == due[m] or loads[m] >= 0 else due[m]
            path[LOADS, m, t], path[GAINS, m, t] = loads[m], savings[m] if loads[m] >= 0 else 0.0
            brought = loads[m] if loads[m] >= 0 else machines[m].placed[t]
            if brought >= 0:
                after = delivered(machines[m], t, balances[m], brought)
                path[RETURNS, m, t], balances[m] = balances[m] + brought - after, after
        _order(machines, costs, offers, t, False, balances, loads, due, savings, stops)
        for m in range(count):
            balances[m] = min(max(balances[m] - machines[m].outflows.means[t], 0.0), machines[m].capacity)
            path[BALANCES, m, t] = balances[m]
    return path


@kernel
def _order(
    machines: list[Machine],
    costs: list[Costs],
    offers: list[Offer],
    t: int,
    same_day: bool,
    balances: Floats,
    loads: Floats,
    due: Ints,
    savings: Floats,
    stops: np.ndarray,
) -> None:
    """Send the orders of morning t, which fills in `due`, `savings` and `stops`.

    Orders for the `same_day` go out before the day's visits. The others go out once its `loads` are delivered.
    """
    days, gains = np.zeros(len(machines), np.int64), np.full(len(machines), -NEVER)
    for m in range(len(machines)):
        machine, trading = machines[m], costs[m].trading[t]
        queue, longest = machine.queues[t], len(trading) - 1
        if t <= offers[m].order_day or due[m] >= 0 or same_day != (longest == 0):
            continue
        if queue == 0:
            gain = at(trading[0], balances[m]) - at(costs[m].visit[t], balances[m])
        elif not same_day and loads[m] >= 0:
            queue, gain = next_order(trading, balances[m], 1, longest)
        elif queue > 0:
            queue, gain = next_order(trading, balances[m], queue, queue)
        else:
            continue
        day = service_day(machine, t, queue)
        if day < len(stops):
            days[m], gains[m] = day, gain + machine.stop_shares[day]
    for m, saving in enumerate(share_savings(machines, days, gains, stops)):
        if saving > 0:
            due[m], savings[m], stops[days[m]] = days[m], saving, True


@kernel
def _later_load(machine: Machine, targets: Floats, balance: float) -> float:
    target = targets[int(balance)]
    if not machine.adds:
        return float(target)
    load = max(rounded_down(target - balance, machine.bundle), machine.bundle)
    return load if balance + load <= machine.capacity + TIE else np.nan


@kernel
def _keep_to_limit(
    machines: list[Machine],
    costs: list[Costs],
    offers: list[Offer],
    t: int,
    balances: Floats,
    limit: float,
    loads: Floats,
) -> None:
    """Make room for later loads: take cash out of neighbours that hold more than their part, and then load less."""
    excess, is_loading = -limit * (1 + TIE), False
    for m, machine in enumerate(machines):
        brought = loads[m] if loads[m] >= 0 else machine.placed[t]
        excess += machine.worth * (delivered(machine, t, balances[m], brought) if brought >= 0 else balances[m])
        is_loading |= loads[m] > 0
    for m, machine in enumerate(machines):
        can_swap = not machine.adds and t > offers[m].visit_day and can_visit(machine, t) and not loads[m] >= 0
        if is_loading and excess > 0 and can_swap and balances[m] > machine.ceiling >= machine.least_load:
            loads[m] = costs[m].targets[t, 0]
            excess -= machine.worth * (balances[m] - loads[m])
    for m, machine in enumerate(machines):
        if excess > 0 and loads[m] > 0 and t > offers[m].visit_day:
            cut = min(rounded_up(excess / machine.worth, machine.bundle), loads[m])
            loads[m], excess = loads[m] - cut, excess - cut * machine.worth
            if loads[m] < machine.least_load * (1 - TIE):
                loads[m] = np.nan
