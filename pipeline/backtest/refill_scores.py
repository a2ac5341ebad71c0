"""What a replay found, as the tables `refill_scores` and `machine_scores`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cashcast.frequency import day_date
from cashcast.models.refills.foresight import foresight
from cashcast.models.refills.replay import Past, ReplayTotals
from cashcast.models.refills.rules import TunedRule, tuned_rules
from cashcast.notices import Notice
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.wording import costs_in_words, terms_in_words
from cashcast.policies import FORESIGHT, OWN_POLICY
from cashcast.results import COLUMNS


@dataclass(frozen=True)
class RefillScores:
    """`by_policy` is the table `refill_scores`, and `by_machine` is `machine_scores`."""

    by_policy: pd.DataFrame
    by_machine: pd.DataFrame
    notices: Sequence[Notice] = ()

    @classmethod
    def none(cls) -> "RefillScores":
        by_policy, by_machine = (list(COLUMNS[name]) for name in ("refill_scores", "machine_scores"))
        return cls(pd.DataFrame(columns=by_policy), pd.DataFrame(columns=by_machine))

    @classmethod
    def joined(cls, variants: Sequence["RefillScores"], notices: Sequence[Notice]) -> "RefillScores":
        by_policy = pd.concat([each.by_policy for each in variants], ignore_index=True)
        return cls(by_policy, pd.concat([each.by_machine for each in variants], ignore_index=True), notices)


def score_variant(
    variant: str, machines: Machines, past: Past, ours: ReplayTotals, first_day: int, is_assumed: bool
) -> RefillScores:
    """The plan's totals, beside those of the rules and of perfect foresight on the same days.

    `is_assumed` says that the user gave no capacities.
    """
    days, rate = past.demand.shape[1], machines.terms["exchange_rate"].each(float)
    rules = tuned_rules(_no_stricter_than(ours, past))
    plan = TunedRule(OWN_POLICY, "planned each morning, from a forecast renewed each week", ours)
    policies = [*rules, plan, TunedRule(FORESIGHT, "knowing all demand in advance", foresight(past))]
    by_policy = pd.DataFrame(
        {
            "policy": each.name,
            "rule": each.description,
            "first_date": pd.Timestamp(day_date(first_day)),
            "last_date": pd.Timestamp(day_date(first_day + days - 1)),
            "machines": len(machines.ids),
            "visits": int(each.totals.visits.sum()),
            "dry_days": int(each.totals.dry_days.sum()),
            "full_days": int(each.totals.full_days.sum()),
            "average_cash": each.totals.held @ rate / days,
            "returned_share": _returned_share(each.totals, past, rate),
            "cost": each.totals.cost.sum(),
            "saving": each.totals.cost.sum() - ours.cost.sum(),
            "variant": variant,
            "costs": costs_in_words(machines) + (", with assumed capacities" if is_assumed else ""),
        }
        for each in policies
    )
    best = min(rules, key=lambda rule: rule.totals.cost.sum()).totals
    by_machine = pd.DataFrame(
        {
            "variant": variant,
            "series_id": machines.ids,
            "cost": ours.cost,
            "rule_cost": best.cost,
            "saving": best.cost - ours.cost,
            "visits": ours.visits.astype(np.int64),
            "dry_days": ours.dry_days.astype(np.int64),
            "full_days": ours.full_days.astype(np.int64),
            "average_cash": ours.held / days,
            "capacity": machines.capacity,
            "site": np.where(machines.site == "", np.array(None), machines.site),
            "currency": np.where(machines.currency == "", np.array(None), machines.currency),
            "terms": terms_in_words(machines),
        }
    )
    return RefillScores(by_policy[list(COLUMNS["refill_scores"])], by_machine[list(COLUMNS["machine_scores"])])


def _no_stricter_than(ours: ReplayTotals, past: Past) -> Past:
    """If the plan missed the availability, the rules may miss it by as much. Otherwise its saving is flattered."""
    has_allowance = np.isfinite(past.allowance)
    if not has_allowance.any():
        return past
    share_used = (ours.dry_days + ours.full_days)[has_allowance].sum() / past.allowance[has_allowance].sum()
    return replace(past, allowance=past.allowance * max(share_used, 1))


def _returned_share(totals: ReplayTotals, past: Past, rate: np.ndarray) -> float:
    """Of the cash that was loaded, the share that went back. Collected deposits are no waste, and do not count."""
    weights = rate * ~past.takes_deposits
    return float(totals.returned @ weights / (totals.loaded @ weights or 1))
