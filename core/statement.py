"""What a period of refills really cost, beside the best rule on the same days."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

# Why a machine may have been dry on a day. Each dry day gets one cause.
CAUSES = {
    "late_van": "a late van",
    "changed_order": "a changed order",
    "short_load": "a short load",
    "capacity": "too little capacity",
    "demand": "demand beyond the forecast",
}


@dataclass(frozen=True)
class Spending:
    """`cost` adds up the visits, the stops, the interest, and the dry and full days."""

    visits: int
    dry_days: int
    full_days: int
    interest: float
    cost: float


@dataclass(frozen=True)
class Account:
    """The machines of one currency, which is "" if they name none. `causes` counts their dry days by `CAUSES`."""

    currency: str
    machines: int
    actual: Spending
    rule: Spending | None
    rule_name: str
    causes: dict[str, int]

    @property
    def saving(self) -> float | None:
        return self.rule.cost - self.actual.cost if self.rule else None


@dataclass(frozen=True)
class Statement:
    """Both dates are inclusive.

    accounts  one for each currency
    machines  a row for each machine, with its totals and a count of dry days for each cause
    dry_days  the `series_id`, `date` and `cause` of each
    notes     what had to be assumed
    """

    first_date: date
    last_date: date
    accounts: tuple[Account, ...]
    machines: pd.DataFrame
    dry_days: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def days(self) -> int:
        return (self.last_date - self.first_date).days + 1
