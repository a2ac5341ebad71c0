"""A fleet's real demand, replayed against a refill policy.

It shares no code with cashcast's own replay, and a test holds the two to the same costs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import holidays
import numpy as np
import pandas as pd

BUNDLE = 1_000
DRY_DAY_COST = 400.0  # a full day costs the same
RECENT, YEAR = 56, 365  # days

_CRUMB = 1e-6  # a shortfall below this is rounding

# Given a service day's number, last night's balances and this morning's loads: the next service day's loads.
# A machine with no visit has NaN.
Policy = Callable[[int, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Economy:
    """`interest` is for a year. A machine holds `capacity` of its average days, and `site_size` share a stop."""

    name: str
    interest: float
    capacity: int
    visit_cost: float = 100.0
    stop_cost: float = 0.0
    site_size: int = 1
    availability: float | None = None


@dataclass(frozen=True, eq=False)
class Fleet:
    """Machines that are served from `start` to `end`. The amounts are dates by machines, and NaN where unknown."""

    payouts: pd.DataFrame
    deposits: pd.DataFrame | None
    country: str
    start: str
    end: str

    @cached_property
    def net(self) -> pd.DataFrame:
        return self.payouts if self.deposits is None else self.payouts - self.deposits.fillna(0)

    @cached_property
    def holidays(self) -> list:
        country, _, part = self.country.partition("-")
        years = range(int(self.start[:4]), int(self.end[:4]) + 2)
        return sorted(holidays.country_holidays(country, part or None, years))

    @cached_property
    def service_days(self) -> pd.DatetimeIndex:
        """Monday to Friday, but for holidays. They go on past the end, for the rules to look ahead to."""
        last = pd.Timestamp(self.end) + pd.DateOffset(months=2)
        return pd.date_range(self.start, last, freq=pd.offsets.CustomBusinessDay(holidays=self.holidays))

    @cached_property
    def spells(self) -> list[np.ndarray]:
        """For each service day, the demand from it until the next, as days by machines. An unknown day has none."""
        demand = self.net.loc[self.service_days[0] : self.end].fillna(0)
        return np.split(demand.to_numpy(), np.flatnonzero(demand.index.isin(self.service_days))[1:])

    @cached_property
    def days(self) -> int:
        return sum(map(len, self.spells))

    @cached_property
    def daily(self) -> np.ndarray:
        """The cash that each machine moved on an average day of the year before the start."""
        return before(self.net, self.start, YEAR).abs().mean().to_numpy()

    def capacities(self, economy: Economy) -> np.ndarray:
        return in_bundles(economy.capacity * self.daily)

    def sites(self, economy: Economy) -> np.ndarray:
        """The demand is real and the sites are not: neighbours in the list of machines are put together."""
        return np.arange(len(self.daily)) // economy.site_size


@dataclass(frozen=True)
class Tally:
    """A whole replay. `dry_days` and `full_days` are by machine, and `loaded` is by service day."""

    cost: float
    visits: int
    dry_days: np.ndarray
    full_days: np.ndarray
    loaded: np.ndarray


def replay(fleet: Fleet, economy: Economy, policy: Policy) -> Tally:
    """Machines start half full. A visit swaps the cassettes before the day's trading."""
    capacities, sites = fleet.capacities(economy), fleet.sites(economy)
    balances, loads = capacities / 2, np.full(len(capacities), np.nan)
    dry_days, full_days, cash = np.zeros((3, len(capacities)))
    visits, stops, loaded = 0, 0, []
    for today, demand in enumerate(fleet.spells):
        ordered, visited = policy(today, balances, loads), np.isfinite(loads)
        visits, stops = visits + visited.sum(), stops + len(set(sites[visited]))
        loaded.append(loads[visited].sum())
        balances, dry, full, held = trade(np.where(visited, loads, balances), demand, capacities)
        dry_days, full_days, cash = dry_days + dry, full_days + full, cash + held
        loads = ordered
    vans = visits * economy.visit_cost + stops * economy.stop_cost
    cost = vans + running_cost(economy, dry_days + full_days, cash).sum()
    return Tally(cost, visits, dry_days, full_days, np.array(loaded))


def trade(balances: np.ndarray, demand: np.ndarray, capacities: np.ndarray) -> tuple[np.ndarray, ...]:
    """Over days with no visit: each machine's last balance, its dry and full days, and its closing balances' sum."""
    dry = full = held = 0
    for paid in demand:
        left = balances - paid
        balances = np.minimum(np.maximum(left, 0), capacities)
        dry, full, held = dry + (left < -_CRUMB), full + (left > capacities + _CRUMB), held + balances
    return balances, dry, full, held


def running_cost(economy: Economy, failures: np.ndarray, cash: np.ndarray) -> np.ndarray:
    """Under an availability, dry and full days are counted and have no cost."""
    return failures * (0 if economy.availability else DRY_DAY_COST) + cash * economy.interest / YEAR


def before(history: pd.DataFrame, day: str | pd.Timestamp, count: int) -> pd.DataFrame:
    return history[history.index < day].tail(count)


def in_bundles(amounts: np.ndarray) -> np.ndarray:
    return BUNDLE * np.ceil(amounts / BUNDLE)
