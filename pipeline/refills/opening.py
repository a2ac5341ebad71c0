"""What a plan starts from: each machine's balance on its first morning, and the vans that are on their way."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.pipeline.refills.demand import Demand
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.placed import Placed
from cashcast.rows import NO_DAY


@dataclass(frozen=True)
class Opening:
    """Each machine's balance at the close of the day before the plan.

    ages     days since it was read. A balance that is older than 0 days has been brought forward, and is an estimate
    counted  the day of the last visit that the estimate counts, or NO_DAY
    """

    balance: Floats
    ages: Ints
    counted: Ints


def bring_forward(
    machines: Machines, ages: Ints, demand: Demand, rows: Ints, first_day: int, placed: Placed, delivered: Placed
) -> Opening:
    """Carry each balance through the days since it was read, with their visits and their expected net outflow."""
    balance, counted = machines.balance, np.full(len(ages), NO_DAY)
    adds = machines.terms["mode"].each() == "add"
    days = np.arange(first_day - ages.max(), first_day)
    confirmed = loads_by_day(delivered, machines, days)
    loads = np.where(confirmed >= 0, confirmed, loads_by_day(placed, machines, days))
    for day, period, load in zip(days.tolist(), demand.periods(days), loads.T, strict=True):
        since_read = day >= first_day - ages
        visited = since_read & (load >= 0)
        kept = balance * (adds & (day <= machines.closes))
        balance = np.where(visited, np.minimum(kept + load, machines.capacity), balance)
        counted[visited] = day
        trades = since_read & (machines.back_on <= day) & (day <= machines.closes)
        balance = np.clip(balance - trades * demand.means[rows, period], 0, machines.capacity)
    return Opening(balance, ages, counted)


def loads_due(machines: Machines, days: Ints, served: Bools, placed: Placed, late: Placed) -> Floats:
    """(machines, days): the loads on order, else NaN. A `late` one is expected on its machine's next service day."""
    due = loads_by_day(placed, machines, days)
    adds = machines.terms["mode"].each() == "add"
    for row, load in zip(machines.ids.get_indexer(late.ids).tolist(), late.loads.tolist(), strict=True):
        if row >= 0:
            day = served[row].argmax()
            due[row, day] = load + np.nan_to_num(due[row, day]) if adds[row] else np.fmax(load, due[row, day])
    return due


def loads_by_day(orders: Placed, machines: Machines, days: Ints) -> Floats:
    """(machines, days) for days that follow one another, with NaN where there is no order."""
    loads = np.full((len(machines.ids), len(days)), np.nan)
    rows, within = machines.ids.get_indexer(orders.ids), np.isin(orders.days, days)
    known = (rows >= 0) & within
    loads[rows[known], np.searchsorted(days, orders.days[known])] = orders.loads[known]
    return loads
