"""The machines' past days as a replay takes them, and the best rule on those days."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.models.refills.replay import Past
from cashcast.models.refills.rules import tuned_rules
from cashcast.pipeline.refills.demand import WEEK
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.service import service_days, visit_days
from cashcast.pipeline.refills.solving import LONGEST_PLAN, load_bundles

RULE_WARM_UP = 8 * WEEK  # days that the rules average each weekday over, as a cash manager's spreadsheet does

_DAYS_A_YEAR = 365


@dataclass(frozen=True)
class RuleScore:
    """`by_machine` has each one's series_id, visits, dry_days, full_days, interest and cost."""

    policy: str
    rule: str
    by_machine: pd.DataFrame


def best_rule(
    machines: Machines,
    payouts: Floats,
    first_day: int,
    calendars: np.ndarray,
    categories: tuple[str, ...] = (),
    opening: Floats | None = None,
    on_order: Floats | None = None,
) -> RuleScore:
    """The cheapest of the banks' rules on these days, tuned with hindsight. See `past_of` for the arguments.

    `opening` gives the balances before `first_day`, and `on_order` the (machines, days) loads that had been ordered by
    then. Both are NaN where there is none.
    """
    past = past_of(machines, payouts, first_day, calendars, categories)
    if opening is not None:
        past = replace(past, opening=np.where(np.isnan(opening), past.opening, np.minimum(opening, past.capacity)))
    if on_order is not None:
        past.on_order[:, : on_order.shape[1]] = on_order[:, : past.on_order.shape[1]]
    best = min(tuned_rules(past), key=lambda rule: rule.totals.cost.sum())
    columns = {name: getattr(best.totals, name) for name in ("visits", "dry_days", "full_days", "interest", "cost")}
    return RuleScore(best.name, best.description, pd.DataFrame({"series_id": machines.ids, **columns}))


def past_of(
    machines: Machines, payouts: Floats, first_day: int, calendars: np.ndarray, categories: tuple[str, ...]
) -> Past:
    """Every machine starts half full, and a day whose payout is unknown has none.

    `payouts` are (machines, RULE_WARM_UP + days) net outflows, NaN where unknown, whose column RULE_WARM_UP is
    `first_day`. `calendars` holds each machine's country code, and `categories` the kinds of holiday.
    """
    terms, length = machines.terms, payouts.shape[1] - RULE_WARM_UP
    days = first_day + np.arange(length + LONGEST_PLAN)
    usual = _weekday_means(payouts, length)
    availability = terms["availability"].each(lambda share: share or np.nan)
    dry_day_cost = terms["dry_day_cost"].each(float)
    full_day_cost = terms["full_day_cost"].each(lambda cost: np.nan if cost is None else cost)
    full_day_cost = np.where(np.isnan(full_day_cost), dry_day_cost, full_day_cost)
    stop_cost, rate = terms["stop_cost"].each(float), terms["exchange_rate"].each(float)
    return Past(
        demand=np.nan_to_num(payouts[:, RULE_WARM_UP:]),
        usual=usual,
        variance=np.maximum(_weekday_means(payouts**2, length) - usual**2, 0),
        served=service_days(machines, calendars, days, categories),
        visit_day=visit_days(machines, calendars, days, categories),
        on_order=np.full((len(payouts), len(days)), np.nan),
        opening=machines.capacity / 2,
        capacity=machines.capacity,
        most=_within_site_limit(machines),
        adds=terms["mode"].each() == "add",
        bundle=load_bundles(machines, daily_flow(payouts)),
        site=_site_numbers(np.where(stop_cost > 0, machines.site, "")),
        visit_cost=terms["visit_cost"].each(float),
        stop_cost=stop_cost,
        dry_day_cost=np.where(np.isnan(availability), dry_day_cost, 0),
        full_day_cost=np.where(np.isnan(availability), full_day_cost, 0),
        interest=terms["interest"].each(float) * rate / _DAYS_A_YEAR,
        allowance=(1 - availability) * length,
    )


def daily_flow(payouts: Floats) -> Floats:
    """The cash that each machine moved in a day, either way, over the days that warm the rules up."""
    before = np.abs(payouts[:, :RULE_WARM_UP])
    daily: Floats = np.nansum(before, axis=1) / np.maximum(np.isfinite(before).sum(axis=1), 1)
    return daily


def _weekday_means(values: Floats, length: int) -> Floats:
    """See `Past.usual`."""
    sums, counts = np.zeros((2, len(values), WEEK + length))
    for start in range(0, RULE_WARM_UP, WEEK):
        then = values[:, start : start + WEEK + length]
        sums, counts = sums + np.nan_to_num(then), counts + np.isfinite(then)
    means: Floats = sums / np.maximum(counts, 1)
    return means


def _site_numbers(names: np.ndarray) -> Ints:
    """From 0, in the order of the machines. One with no name has a number of its own."""
    named = pd.factorize(names)[0]
    numbers: Ints = pd.factorize(np.where(names == "", -1 - np.arange(len(names)), named))[0]
    return numbers


def _within_site_limit(machines: Machines) -> Floats:
    """Each machine's capacity, scaled down so that its site's capacities together are within the limit."""
    sites = _site_numbers(machines.site)
    limit = machines.terms["site_limit"].each(lambda limit: limit or np.inf)
    together = np.bincount(sites, machines.capacity * machines.terms["exchange_rate"].each(float))[sites]
    most: Floats = machines.capacity * np.minimum(limit / together, 1)
    return most
