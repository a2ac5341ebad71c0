"""Demand that really happened, replayed against a policy.

Each day, a visit comes first and trading second:

    opening = last night's balance, or min(load, capacity) after a swap, or min(balance + load, capacity) after a top-up
    closing = opening - demand, held between 0 and the capacity

The day is dry if demand is more than the opening balance, and full if the closing balance had to be held down.

    cost = visits · visit_cost + stops · stop_cost + dry days · dry_day_cost + full days · full_day_cost
           + Σ closing · interest
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from cashcast.arrays import Bools, Floats, Ints

ROUNDING = 1e-9  # of the capacity: a shortfall this small is no dry day

_DEPOSIT_DAYS = 0.05  # the share of days with a net inflow from which they are deposits, and not rare reversals

# Takes a day, that morning's balances and the (machines, days) loads on order. Gives each machine's new order: the day
# of its visit and its load, which is NaN if there is none.
Policy = Callable[[int, Floats, Floats], tuple[Ints, Floats]]


@dataclass(frozen=True)
class Past:
    """What happened at some machines, and their terms. Every field has a row for each machine.

    demand     (machines, days): payouts less deposits
    usual      (machines, 7 + days), from a week before day 0: the mean of that weekday lately, up to that day
    variance   like `usual`: the variance around that mean
    served     (machines, more days): the service days, far enough past the end for a policy to look ahead
    visit_day  like `served`: the day that each morning's order is for, or -1 if it is no morning to order
    on_order   like `served`: the loads that were ordered before day 0, and NaN for the other days
    opening    the balance before day 0
    most       the most that a rule may leave in it: its capacity, or its share of a site's limit
    adds       whether a load goes on top of the balance, and does not replace it
    site       machines with the same number share a stop
    interest   the cost of holding one unit of its cash for a day
    allowance  the dry and full days that its availability allows, or NaN if such days have a cost instead
    """

    demand: Floats
    usual: Floats
    variance: Floats
    served: Bools
    visit_day: Ints
    on_order: Floats
    opening: Floats
    capacity: Floats
    most: Floats
    adds: Bools
    bundle: Floats
    site: Ints
    visit_cost: Floats
    stop_cost: Floats
    dry_day_cost: Floats
    full_day_cost: Floats
    interest: Floats
    allowance: Floats

    def take(self, rows: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def takes_deposits(self) -> Bools:
        takes: Bools = (self.demand < 0).mean(axis=1) > _DEPOSIT_DAYS
        return takes

    @cached_property
    def pays_out(self) -> Bools:
        pays: Bools = (self.demand > 0).sum(axis=1) > 0
        return pays

    def visit(self, day: int, later: Ints | int = 0) -> Ints:
        """The day that this morning's order is for, or the service day that is `later` ones after it."""
        machines = np.arange(len(self.served))
        turn = self._turns[machines, np.maximum(self.visit_day[:, day], day)] + later
        days: Ints = self._service_days[machines, np.minimum(turn, self.served.shape[1] - 1)]
        return days

    def in_site(self, values: np.ndarray) -> Floats:
        """For each machine, the sum of `values` over the machines of its site."""
        return np.bincount(self.site, values).astype(float)[self.site]

    @cached_property
    def _turns(self) -> Ints:
        """(machines, days): how many service days came before."""
        turns: Ints = self.served.cumsum(axis=1) - self.served
        return turns

    @cached_property
    def _service_days(self) -> Ints:
        """Each machine's service days in order, and then the last day over and over."""
        days = self.served.shape[1]
        return np.sort(np.where(self.served, np.arange(days), days - 1), axis=1)


@dataclass(frozen=True)
class ReplayTotals:
    """For each machine. `held` adds up the closing balances, and the machines served at a stop have equal `stops`."""

    visits: Floats
    stops: Floats
    dry_days: Floats
    full_days: Floats
    held: Floats
    loaded: Floats
    returned: Floats
    interest: Floats
    cost: Floats


def replay(past: Past, policy: Policy | None = None) -> ReplayTotals:
    """With no policy, only the loads that are on order come."""
    return replay_together([(past, policy)])[0]


def replay_together(cases: Sequence[tuple[Past, Policy | None]]) -> list[ReplayTotals]:
    """Day by day, so that policies which share a forecast need it at the same time."""
    ledgers = [_Ledger(past) for past, _ in cases]
    for day in range(cases[0][0].demand.shape[1]):
        for ledger, (past, policy) in zip(ledgers, cases, strict=True):
            if policy and (past.visit_day[:, day] >= 0).any():
                ledger.order(*policy(day, ledger.balance, ledger.due))
            ledger.trade(day)
    return [ledger.totals() for ledger in ledgers]


class _Ledger:
    """The balances and the running totals of one replay."""

    def __init__(self, past: Past) -> None:
        self._past = past
        self.balance, self.due = past.opening, past.on_order.copy()
        counts = np.zeros((7, len(past.demand)))
        self._visits, self._stops, self._dry_days, self._full_days, self._held, self._loaded, self._returned = counts

    def order(self, days: Ints, loads: Floats) -> None:
        """A machine gets one van a day, so an order that is already placed stands."""
        machines = np.flatnonzero(loads >= 0)
        machines = machines[np.isnan(self.due[machines, days[machines]])]
        self.due[machines, days[machines]] = loads[machines]

    def trade(self, day: int) -> None:
        past, slack = self._past, ROUNDING * self._past.capacity
        visited, load = self.due[:, day] >= 0, np.nan_to_num(self.due[:, day])
        opening = np.where(visited, np.minimum(load + past.adds * self.balance, past.capacity), self.balance)
        self._visits += visited
        self._stops += visited / np.maximum(past.in_site(visited), 1)
        self._loaded += load
        self._returned += self.balance + load - opening
        closing = opening - past.demand[:, day]
        self._dry_days += closing < -slack
        self._full_days += closing > past.capacity + slack
        self.balance = np.clip(closing, 0, past.capacity)
        self._held += self.balance

    def totals(self) -> ReplayTotals:
        past, interest = self._past, self._held * self._past.interest
        vans = self._visits * past.visit_cost + self._stops * past.stop_cost
        failures = self._dry_days * past.dry_day_cost + self._full_days * past.full_day_cost
        counts = self._visits, self._stops, self._dry_days, self._full_days, self._held, self._loaded, self._returned
        return ReplayTotals(*counts, interest=interest, cost=vans + failures + interest)
