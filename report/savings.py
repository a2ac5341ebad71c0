"""What a replay of refills found: each policy's cost, and how much the plan saves on the best rule."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from cashcast.policies import FORESIGHT, OWN_POLICY, REFERENCE

_WEEKS_A_YEAR = 365 / 7


@dataclass(frozen=True)
class Policy:
    """A row of the table `refill_scores`."""

    policy: str
    rule: str
    visits: int
    dry_days: int
    average_cash: float
    returned_share: float
    full_days: int
    cost: float
    saving: float

    @property
    def is_rule(self) -> bool:
        return self.policy not in (OWN_POLICY, FORESIGHT)


@dataclass(frozen=True)
class Saving:
    """`amount` is how much less the plan cost than `rule`, the cheapest, and `share` that over the rule's cost.

    `costs` has the replay's costs in words. Version 1.1 did not store them, nor the full days.
    """

    first_date: date
    last_date: date
    machines: int
    policies: tuple[Policy, ...]
    rule: str
    amount: float
    share: float
    costs: str

    @property
    def weeks(self) -> int:
        return ((self.last_date - self.first_date).days + 1) // 7

    @property
    def yearly(self) -> float:
        return self.amount * _WEEKS_A_YEAR / self.weeks


def find_saving(scores: pd.DataFrame, variant: str = REFERENCE) -> Saving | None:
    """The saving under one variant of the settings, with the dearest policy first. None if it was not replayed."""
    scores = scores[(scores["variant"] == variant) | scores["variant"].isna()]
    if scores.empty:
        return None
    scores = scores.assign(full_days=scores["full_days"].astype(float).fillna(0).astype(int))
    rows = scores.sort_values("cost", ascending=False, kind="stable")[list(Policy.__annotations__)]
    policies = tuple(Policy(*row) for row in rows.itertuples(index=False))
    best, first = min((each for each in policies if each.is_rule), key=lambda each: each.cost), scores.iloc[0]
    span = first["first_date"].date(), first["last_date"].date()
    costs = first["costs"] if isinstance(first["costs"], str) else ""
    share = best.saving / (best.cost or 1)
    return Saving(*span, int(first["machines"]), policies, best.policy, best.saving, share, costs)
