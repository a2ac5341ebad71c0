"""A site's plan followed forward as if each day brought its mean. This gives the outlook's visits and balances."""

from typing import NamedTuple

import numpy as np

from cashcast.arrays import Bools, Floats, Ints, kernel
from cashcast.models.refills.balances import at, delivered, rounded_down, rounded_up, service_day
from cashcast.models.refills.grid import Machine
from cashcast.models.refills.programme import TIE, can_visit
from cashcast.models.refills.risks import next_order
from cashcast.models.refills.sites import Site, share_savings

# The first axis of what `follow_mean` gives. `Solution` says what they mean.
LOADS, GAINS, RETURNS, BALANCES = range(4)


class _Progress(NamedTuple):
    """Where a site stands on the day that is being followed. All but `stops` have a value for each machine.

    balances  as they are now
    loads     of that day's new visits, else NaN
    due       the day of the visit on order, or -1
    savings   what that visit saves
    stops     (days,): whether the van is ordered to stop
    """

    balances: Floats
    loads: Floats
    due: Ints
    savings: Floats
    stops: Bools


@kernel
def follow_mean(site: Site, todays_loads: Floats, todays_savings: Floats, days: int) -> Floats:
    """(4, machines, days), with cash in each machine's steps."""
    count, path = len(site.machines), np.zeros((4, len(site.machines), days))
    balances, loads, due = np.empty(count), np.empty(count), np.empty(count, np.int64)
    now = _Progress(balances, loads, due, todays_savings.copy(), np.zeros(len(site.machines[0].service), np.bool_))
    for m, offer in enumerate(site.offers):
        balances[m], due[m] = site.machines[m].balance, -1
        if todays_loads[m] >= 0:
            due[m], now.stops[offer.visit_day] = offer.visit_day, True

    for t in range(days):
        _order(site, now, t, False)
        for m, machine in enumerate(site.machines):
            loads[m] = np.nan
            if t == due[m] == site.offers[m].visit_day:
                loads[m] = todays_loads[m]
            elif t == due[m]:
                loads[m] = _later_load(machine, site.costs[m].targets[t], balances[m])
        _keep_to_limit(site, t, balances, loads)
        for m, machine in enumerate(site.machines):
            due[m] = -1 if t == due[m] or loads[m] >= 0 else due[m]
            path[LOADS, m, t], path[GAINS, m, t] = loads[m], now.savings[m] if loads[m] >= 0 else 0.0
            brought = loads[m] if loads[m] >= 0 else machine.placed[t]
            if brought >= 0:
                after = delivered(machine, t, balances[m], brought)
                path[RETURNS, m, t], balances[m] = balances[m] + brought - after, after
        _order(site, now, t, True)
        for m, machine in enumerate(site.machines):
            balances[m] = min(max(balances[m] - machine.outflows.means[t], 0.0), machine.capacity)
            path[BALANCES, m, t] = balances[m]
    return path


@kernel
def _order(site: Site, now: _Progress, t: int, after_visits: bool) -> None:
    """Send the orders of morning t. Those with no lead time go out before the day's visits, and the others after."""
    days, gains = np.zeros(len(site.machines), np.int64), np.zeros(len(site.machines))
    for m, machine in enumerate(site.machines):
        trading, balance = site.costs[m].trading[t], now.balances[m]
        queue, longest = machine.queues[t], len(trading) - 1
        if t <= site.offers[m].order_day or now.due[m] >= 0 or after_visits != (longest > 0):
            continue
        if queue == 0:
            gain = at(trading[0], balance) - at(site.costs[m].visit[t], balance)
        elif after_visits and now.loads[m] >= 0:
            queue, gain = next_order(trading, balance, 1, longest)
        elif queue > 0:
            queue, gain = next_order(trading, balance, queue, queue)
        else:
            continue
        day = service_day(machine, t, queue)
        if day < len(now.stops):
            days[m], gains[m] = day, gain + machine.stop_shares[day]
    for m, saving in enumerate(share_savings(site.machines, days, gains, now.stops)):
        if saving > 0:
            now.due[m], now.savings[m], now.stops[days[m]] = days[m], saving, True


@kernel
def _later_load(machine: Machine, targets: Floats, balance: float) -> float:
    target = targets[int(balance)]
    if not machine.adds:
        return float(target)
    load = max(rounded_down(target - balance, machine.bundle), machine.bundle)
    return load if balance + load <= machine.capacity + TIE else np.nan


@kernel
def _keep_to_limit(site: Site, t: int, balances: Floats, loads: Floats) -> None:
    """Make room for later loads: take cash out of neighbours that hold more than their part, and then load less."""
    excess, is_loading = -site.limit * (1 + TIE), False
    for m, machine in enumerate(site.machines):
        brought = loads[m] if loads[m] >= 0 else machine.placed[t]
        excess += machine.worth * (delivered(machine, t, balances[m], brought) if brought >= 0 else balances[m])
        is_loading |= loads[m] > 0
    if excess <= 0 or not is_loading:
        return
    for m, machine in enumerate(site.machines):
        can_swap = not machine.adds and t > site.offers[m].visit_day and can_visit(machine, t) and not loads[m] >= 0
        if excess > 0 and can_swap and balances[m] > machine.ceiling >= machine.least_load:
            loads[m] = site.costs[m].targets[t, 0]
            excess -= machine.worth * (balances[m] - loads[m])
    for m, machine in enumerate(site.machines):
        if excess > 0 and loads[m] > 0 and t > site.offers[m].visit_day:
            cut = min(rounded_up(excess / machine.worth, machine.bundle), loads[m])
            loads[m], excess = loads[m] - cut, excess - cut * machine.worth
            if loads[m] < machine.least_load * (1 - TIE):
                loads[m] = np.nan
