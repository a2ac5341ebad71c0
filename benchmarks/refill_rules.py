"""The rules that cashcast's plan is compared with, each given its best parameters with hindsight; and foresight."""

from collections.abc import Iterable
from functools import cache
from itertools import product

import numpy as np
from refill_replay import RECENT, Economy, Fleet, Policy, Tally, before, in_bundles, replay, running_cost, trade

_LONGEST_GAP = 40  # service days between two visits that foresight considers


class Spreadsheet:
    """What a cash manager expects on each service day: the mean of each weekday lately, and the spread around it."""

    def __init__(self, fleet: Fleet) -> None:
        self._days = fleet.service_days
        self.means, self.deviations = [], []
        for day in self._days[: len(fleet.spells)]:
            lately = before(fleet.net, day, RECENT)
            by_weekday = lately.groupby(lately.index.day_of_week)
            self.means.append(by_weekday.mean().reindex(range(7)).fillna(0).to_numpy())
            self.deviations.append((lately - by_weekday.transform("mean")).std().fillna(0).to_numpy())
        self._weekdays = cache(self._weekdays_between)

    def total(self, today: int, first: int, stop: int) -> np.ndarray:
        """The usual demand from one service day up to another."""
        return self.means[today][self._weekdays(first, stop)].sum(axis=0)

    def spread(self, today: int, first: int, stop: int) -> np.ndarray:
        """The standard deviation of that total."""
        return self.deviations[today] * np.sqrt(len(self._weekdays(first, stop)))

    def _weekdays_between(self, first: int, stop: int) -> np.ndarray:
        begin, end = self._days[first], self._days[stop]
        return (begin.weekday() + np.arange((end - begin).days)) % 7


def best_fixed_cycle(fleet: Fleet, economy: Economy, usual: Spreadsheet) -> Tally:
    """A visit on every nth service day, with the usual demand until the next times a margin."""
    capacities, sites = fleet.capacities(economy), fleet.sites(economy)

    def rule(cycle: int, margin: float) -> Policy:
        def policy(today: int, *_: np.ndarray) -> np.ndarray:
            wanted = margin * usual.total(today, today + 1, today + 1 + cycle)
            return np.where((today + sites) % cycle == 0, in_bundles(wanted).clip(max=capacities), np.nan)

        return policy

    rules = (rule(cycle, tenths / 10) for cycle, tenths in product((2, 3, 4, 5, 7, 10), range(11, 23)))
    return _cheapest(fleet, economy, rules)


def best_min_max(fleet: Fleet, economy: Economy, usual: Spreadsheet, early_days: Iterable[int] = (0,)) -> Tally:
    """An order when the balance may not last until the visit after next, for so many usual days.

    With `early_days` it is the can-order rule: a van that stops anyway also serves those due within so many days.
    """
    capacities, sites = fleet.capacities(economy), fleet.sites(economy)

    def rule(days: int, margin: float, early: int) -> Policy:
        def policy(today: int, balances: np.ndarray, loads: np.ndarray) -> np.ndarray:
            daily = usual.means[today].mean(axis=0)
            spare = np.where(np.isnan(loads), balances, loads) - margin * usual.total(today, today, today + 2)
            van_comes = np.bincount(sites, spare < 0)[sites] > 0
            wanted = np.maximum(margin * usual.total(today, today + 1, today + 3), days * daily)
            return np.where(van_comes & (spare < early * daily), in_bundles(wanted).clip(max=capacities), np.nan)

        return policy

    choices = product(range(4, economy.capacity + 3), range(8, 23), early_days)
    return _cheapest(fleet, economy, (rule(days, tenths / 10, early) for days, tenths, early in choices))


def best_band(fleet: Fleet, economy: Economy, usual: Spreadsheet) -> Tally:
    """A visit when the balance may come near empty, or pass an upper mark, before the visit after next.

    It leaves a cushion, and so many days of the usual net payout. A machine that never pays out is emptied.
    """
    capacities, pays_out = fleet.capacities(economy), (fleet.payouts > 0).any().to_numpy()

    def rule(near: float, cushion: float, days: int, mark: float) -> Policy:
        def policy(today: int, balances: np.ndarray, loads: np.ndarray) -> np.ndarray:
            expected = np.where(np.isnan(loads), balances, loads) - usual.total(today, today, today + 2)
            margin = near * usual.spread(today, today, today + 2)
            too_much = expected > np.minimum(mark * capacities, capacities - margin)
            is_due = (pays_out & (expected < margin)) | too_much
            wanted = cushion * usual.deviations[today] + days * usual.means[today].mean(axis=0).clip(min=0)
            return np.where(is_due, in_bundles(pays_out * wanted).clip(max=capacities), np.nan)

        return policy

    cushions = (1, 2, 3, 4, 5, 7) if pays_out.any() else (0,)
    choices = product((0, 0.5, 1, 1.5, 2, 3), cushions, (0, 3, 6, 10), (0.3, 0.45, 0.6, 0.8, 1))
    return _cheapest(fleet, economy, (rule(*choice) for choice in choices))


def foresight_cost(fleet: Fleet, economy: Economy) -> float:
    """For one who knows all payouts and loads just those: a shortest path through the days of the visits."""
    capacities, count = fleet.capacities(economy), len(fleet.spells)

    def cost(balances: np.ndarray, demand: np.ndarray) -> np.ndarray:
        _, dry_days, _, held = trade(balances, demand, capacities)
        return running_cost(economy, dry_days, held)

    # cheapest[day] is the cost of all before that service day. No order can arrive on the first.
    cheapest = {day: cost(capacities / 2, np.concatenate(fleet.spells[:day])) for day in range(1, count + 1)}
    for visit in range(1, count):
        for following in range(visit + 1, min(visit + _LONGEST_GAP, count) + 1):
            demand = np.concatenate(fleet.spells[visit:following])
            onward = economy.visit_cost + cost(demand.sum(axis=0).clip(max=capacities), demand)
            cheapest[following] = np.minimum(cheapest[following], cheapest[visit] + onward)
    return cheapest[count].sum()


def unavoidable_days(fleet: Fleet, economy: Economy) -> np.ndarray:
    """Each machine's dry and full days if it were visited on every service day, by one who knew all demand."""
    capacities, failures = fleet.capacities(economy), 0
    for demand in fleet.spells:
        _, dry_days, full_days, _ = trade(demand.cumsum(axis=0).max(axis=0).clip(0, capacities), demand, capacities)
        failures = failures + dry_days + full_days
    return failures


def _cheapest(fleet: Fleet, economy: Economy, rules: Iterable[Policy]) -> Tally:
    return min((replay(fleet, economy, rule) for rule in rules), key=lambda tally: tally.cost)
