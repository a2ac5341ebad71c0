"""A fleet's real demand replayed against a refill policy, and the policies that cashcast is compared with.

It shares no code with cashcast's own replay, so that each checks the other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import holidays
import numpy as np
import pandas as pd
from datasets import DataSet

VISIT_COST, DRY_DAY_COST = 100.0, 400.0
BUNDLE = 1_000

_USUAL_DAY = 15_000  # amounts are scaled so that the average machine pays this out, whatever the currency
_RECENT, _YEAR = 56, 365  # days
_LONGEST_GAP = 40  # service days between two visits that foresight considers
_CRUMB = 1e-6  # a shortfall below this is rounding

# Given a service day's number, last night's balances and this morning's loads: the next service day's loads.
# A machine with no visit has NaN.
Policy = Callable[[int, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Economy:
    """`interest` is for a year. A machine holds `capacity` of its average days."""

    name: str
    interest: float
    capacity: int


@dataclass(frozen=True, eq=False)
class Fleet:
    """The machines of a set that traded in the eight weeks before `start`, which are then served until `end`."""

    data: DataSet
    start: str
    end: str

    @cached_property
    def history(self) -> pd.DataFrame:
        known = self.data.actuals.loc[: self.end]
        trading = known.loc[:, _before(known, self.start, _RECENT).mean() > 0]
        return trading * _USUAL_DAY / _before(trading, self.start, _YEAR).mean().mean()

    @cached_property
    def holidays(self) -> list:
        country, _, part = self.data.country.partition("-")
        return sorted(
            holidays.country_holidays(country, part or None, range(int(self.start[:4]), int(self.end[:4]) + 2))
        )

    @cached_property
    def service_days(self) -> pd.DatetimeIndex:
        """Monday to Friday, but for holidays. They go on past the end, for the rules to look ahead to."""
        last = pd.Timestamp(self.end) + pd.DateOffset(months=2)
        return pd.date_range(self.start, last, freq=pd.offsets.CustomBusinessDay(holidays=self.holidays))

    @cached_property
    def spells(self) -> list[np.ndarray]:
        """For each service day, the demand from it until the next, as days by machines. An unknown day has none."""
        demand = self.history.loc[self.service_days[0] :].fillna(0)
        return np.split(demand.to_numpy(), np.flatnonzero(demand.index.isin(self.service_days))[1:])

    @cached_property
    def usual(self) -> list[np.ndarray]:
        """For each service day, the mean of each weekday lately, as weekdays by machines."""
        lately = (_before(self.history, day, _RECENT) for day in self.service_days[: len(self.spells)])
        return [days.groupby(days.index.day_of_week).mean().fillna(0).to_numpy() for days in lately]

    def usual_total(self, today: int, first: int, stop: int) -> np.ndarray:
        """What a spreadsheet expects today, from one service day up to another."""
        begin, end = self.service_days[first], self.service_days[stop]
        return self.usual[today][np.arange(begin.weekday(), begin.weekday() + (end - begin).days) % 7].sum(axis=0)

    def capacities(self, economy: Economy) -> np.ndarray:
        return _in_bundles(economy.capacity * _before(self.history, self.start, _YEAR).mean().to_numpy())


@dataclass(frozen=True)
class Outcome:
    """For each machine and year, but `cash`, which is the average closing balance."""

    cost: float
    visits: float
    dry_days: float
    cash: float


def replay(fleet: Fleet, economy: Economy, policy: Policy) -> Outcome:
    """Machines start half full. A visit swaps the cassettes before the day's trading."""
    balances = fleet.capacities(economy) / 2
    loads = np.full_like(balances, np.nan)
    visits = dry_days = cash = 0.0
    for today, demand in enumerate(fleet.spells):
        ordered = policy(today, balances, loads)
        balances, dry, held = _trade(np.where(np.isnan(loads), balances, loads), demand)
        visits, dry_days, cash = visits + np.isfinite(loads).sum(), dry_days + dry.sum(), cash + held.sum()
        loads = ordered
    years = _machine_years(fleet)
    cost = visits * VISIT_COST + _running_cost(economy, dry_days, cash)
    return Outcome(cost / years, visits / years, dry_days / years, cash / years / _YEAR)


def best_fixed_cycle(fleet: Fleet, economy: Economy) -> Outcome:
    """A visit on every nth service day, with the usual demand until the next times a margin."""
    capacities = fleet.capacities(economy)

    def rule(cycle: int, margin: float) -> Policy:
        def policy(today: int, *_: np.ndarray) -> np.ndarray:
            wanted = margin * fleet.usual_total(today, today + 1, today + 1 + cycle)
            is_turn = np.arange(today, today + len(capacities)) % cycle == 0
            return np.where(is_turn, _in_bundles(wanted).clip(max=capacities), np.nan)

        return policy

    rules = [rule(cycle, tenths / 10) for cycle in (2, 3, 4, 5, 7, 10) for tenths in range(11, 23)]
    return _cheapest(fleet, economy, rules)


def best_min_max(fleet: Fleet, economy: Economy) -> Outcome:
    """An order when the balance may not last until the visit after next, for so many usual days."""
    capacities = fleet.capacities(economy)

    def rule(days: int, margin: float) -> Policy:
        def policy(today: int, balances: np.ndarray, loads: np.ndarray) -> np.ndarray:
            is_low = np.where(np.isnan(loads), balances, loads) < margin * fleet.usual_total(today, today, today + 2)
            least = margin * fleet.usual_total(today, today + 1, today + 3)
            wanted = least.clip(min=days * fleet.usual[today].mean(axis=0))
            return np.where(is_low, _in_bundles(wanted).clip(max=capacities), np.nan)

        return policy

    rules = [rule(days, tenths / 10) for days in range(4, economy.capacity + 3) for tenths in range(8, 23)]
    return _cheapest(fleet, economy, rules)


def foresight_cost(fleet: Fleet, economy: Economy) -> float:
    """For one who knows all demand and loads just that: a shortest path through the days of the visits."""
    capacities, count = fleet.capacities(economy), len(fleet.spells)

    def cost(balances: np.ndarray, demand: np.ndarray) -> np.ndarray:
        return _running_cost(economy, *_trade(balances, demand)[1:])

    # cheapest[day] is the cost of all before that service day. No order can arrive on the first.
    cheapest = {day: cost(capacities / 2, np.concatenate(fleet.spells[:day])) for day in range(1, count + 1)}
    for visit in range(1, count):
        for following in range(visit + 1, min(visit + _LONGEST_GAP, count) + 1):
            demand = np.concatenate(fleet.spells[visit:following])
            onward = VISIT_COST + cost(demand.sum(axis=0).clip(max=capacities), demand)
            cheapest[following] = np.minimum(cheapest[following], cheapest[visit] + onward)
    return cheapest[count].sum() / _machine_years(fleet)


def _cheapest(fleet: Fleet, economy: Economy, rules: list[Policy]) -> Outcome:
    return min((replay(fleet, economy, rule) for rule in rules), key=lambda outcome: outcome.cost)


def _trade(balances: np.ndarray, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Over days with no visit, each machine's last balance, its dry days, and the sum of its closing balances."""
    left = balances - demand.cumsum(axis=0)
    closing = left.clip(min=0)
    return closing[-1], ((left < -_CRUMB) & (demand > 0)).sum(axis=0), closing.sum(axis=0)


def _running_cost(economy: Economy, dry_days: np.ndarray, cash: np.ndarray) -> np.ndarray:
    return dry_days * DRY_DAY_COST + cash * economy.interest / _YEAR


def _machine_years(fleet: Fleet) -> float:
    return sum(demand.size for demand in fleet.spells) / _YEAR


def _before(history: pd.DataFrame, day: str | pd.Timestamp, count: int) -> pd.DataFrame:
    return history[history.index < day].tail(count)


def _in_bundles(amounts: np.ndarray) -> np.ndarray:
    return BUNDLE * np.ceil(amounts / BUNDLE)
