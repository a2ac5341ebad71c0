"""Demand that really happened, replayed against a policy; and the best that perfect foresight could have done."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from cashcast.arrays import Bools, Floats, Ints, kernel

_ROUNDING = 1e-9  # of the capacity: a shortfall this small is no dry day

# Takes a day, that morning's balances and the (machines, days) loads on order. Gives the new orders' loads, or NaN.
Policy = Callable[[int, Floats, Floats], Floats]


@dataclass(frozen=True)
class Past:
    """Every machine starts half full. See `Fleet` for the fields that are not listed.

    demand  (machines, days)
    usual   (machines, 7 + days), from a week before day 0: the mean of that weekday lately, up to that day
    served  (machines, more days): the service days, far enough past the end for a policy to look ahead
    """

    demand: Floats
    usual: Floats
    served: Bools
    capacity: Floats
    lead: Ints
    adds: Bools
    bundle: Floats
    visit_cost: Floats
    dry_day_cost: Floats
    interest: Floats

    def take(self, rows: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def turns(self) -> Ints:
        """(machines, days): how many service days came before."""
        turns: Ints = self.served.cumsum(axis=1) - self.served
        return turns

    @cached_property
    def _service_days(self) -> Ints:
        days = self.served.shape[1]
        return np.sort(np.where(self.served, np.arange(days), days - 1), axis=1)

    def service_day(self, day: int, later: Ints | int) -> Ints:
        """For each machine, the service day that is `later` ones after `day`."""
        turn = np.minimum(self.turns[:, day] + later, self.served.shape[1] - 1)
        days: Ints = self._service_days[np.arange(len(turn)), turn]
        return days


@dataclass(frozen=True)
class ReplayTotals:
    """Totals for each machine. `held` adds up the closing balances."""

    visits: Floats
    dry_days: Floats
    held: Floats
    loaded: Floats
    returned: Floats
    cost: Floats


def replay(past: Past, policy: Policy | None, on_order: Floats | None = None) -> ReplayTotals:
    """Each service morning the policy sees last night's balances. A visit comes before that day's trading."""
    machines, days = past.demand.shape
    due = np.full(past.served.shape, np.nan) if on_order is None else on_order
    balance = past.capacity / 2
    visits, dry_days, held, loaded, returned = np.zeros((5, machines))
    for day in range(days):
        if policy and past.served[:, day].any():
            loads = policy(day, balance, due)
            ordered = np.flatnonzero(past.served[:, day] & (loads > 0))
            due[ordered, past.service_day(day, past.lead)[ordered]] = loads[ordered]
        visited, load = due[:, day] > 0, np.nan_to_num(due[:, day])
        after = np.where(visited, np.minimum(load + past.adds * balance, past.capacity), balance)
        visits, loaded, returned = visits + visited, loaded + load, returned + balance + load - after
        dry_days += past.demand[:, day] > after + _ROUNDING * past.capacity
        balance = np.maximum(after - past.demand[:, day], 0)
        held += balance
    cost = visits * past.visit_cost + dry_days * past.dry_day_cost + held * past.interest
    return ReplayTotals(visits, dry_days, held, loaded, returned, cost)


def foresight(past: Past) -> ReplayTotals:
    """One who knows all demand, and loads just what will be paid out until the next visit, bundles aside."""
    loads = np.full(past.served.shape, np.nan)
    possible = past.served & (past.turns >= past.lead[:, None])
    for m, demand in enumerate(np.ascontiguousarray(past.demand)):
        costs = past.visit_cost[m], past.dry_day_cost[m], past.interest[m]
        _cheapest_visits(demand, possible[m], past.capacity[m], *costs, loads[m])
    return replay(replace(past, adds=np.zeros_like(past.adds)), None, loads)


@kernel
def _cheapest_visits(
    demand: Floats,
    possible: Bools,
    capacity: float,
    visit_cost: float,
    dry_day_cost: float,
    interest: float,
    loads: Floats,
) -> None:
    """Fill `loads` by a shortest path through the days of the visits (Wagner and Whitin). Day -1 is no visit at all."""
    days = len(demand)
    best, previous, last_load = np.full(days + 1, np.inf), np.full(days + 1, -1), np.zeros(days + 1)
    for visit in range(-1, days):
        if visit >= 0 and not possible[visit]:
            continue
        most, before = (capacity, best[visit] + visit_cost) if visit >= 0 else (capacity / 2, 0.0)
        if visit < 0:
            best[0] = 0.0
        paid = held_if_exact = held_if_full = dry = 0.0
        for day in range(max(visit, 0), days):
            paid += demand[day]
            held_if_exact += demand[day] * (day - visit)
            held_if_full += max(most - paid, 0.0)
            dry += demand[day] > 0 and paid > most + _ROUNDING * capacity
            exact = visit >= 0 and paid <= most
            cost = before + dry_day_cost * dry + interest * (held_if_exact if exact else held_if_full)
            if cost < best[day + 1] and (paid > 0 or visit < 0):
                best[day + 1], previous[day + 1], last_load[day + 1] = cost, visit, min(paid, most)
    day = days
    while previous[day] >= 0:
        loads[previous[day]] = last_load[day]
        day = previous[day]
