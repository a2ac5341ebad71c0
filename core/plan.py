"""A morning's refill plan, with the order of urgency and the totals that every view of it shares."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import pandas as pd

from cashcast.plan_columns import PLAN_COLUMNS
from cashcast.results import COLUMNS, TOTAL, Tables
from cashcast.runs import RunResults

# The kinds of risk with their headings, the most pressing first.
RISKS = {
    "before_visit": "May run dry before a van can come",
    "full": "May be too full to take deposits",
    "out_of_order": "Seems to be out of order",
    "capacity": "Too small to last between service days",
    "dry": "Left to run dry by the plan",
    "availability": "Cannot meet its availability",
}


@dataclass(frozen=True)
class Cash:
    """A sum of money, kept apart by currency. The currency is "" where the machines name none."""

    amounts: dict[str, float]

    @classmethod
    def of(cls, rows: pd.DataFrame, column: str = "load") -> Self:
        """Add up a column of rows that have a `currency`, such as orders or days of the vault."""
        sums = rows[column].groupby(rows["currency"].astype(object).where(rows["currency"].notna(), "")).sum()
        return cls({str(currency): float(amount) for currency, amount in sums.items()} or {"": 0.0})

    def text(self, write: Callable[[float], str]) -> str:
        """Such as "1,200" or "1,200 EUR and 300 USD", with each number as `write` gives it."""
        return " and ".join(f"{write(amount)} {currency}".strip() for currency, amount in self.amounts.items())


@dataclass(frozen=True)
class Plan:
    """The tables in `PLAN_COLUMNS`, and the notices of the plan.

    `Plan.of` and `Plan.read` put `orders` and `at_risk` in their order of urgency.
    """

    orders: pd.DataFrame
    outlook: pd.DataFrame
    at_risk: pd.DataFrame
    vault: pd.DataFrame
    machines: pd.DataFrame
    notices: pd.DataFrame

    @classmethod
    def of(cls, tables: Tables) -> Self:
        """From tables under their names in the store, with their rows in any order."""
        return cls(
            orders=_by_urgency(tables["orders"]),
            outlook=tables["refill_outlook"],
            at_risk=_by_kind(tables["at_risk"]),
            vault=tables["vault"],
            machines=tables["machines"],
            notices=tables["notices"],
        )

    @classmethod
    def read(cls, results: RunResults) -> Self | None:
        """A run's plan, if it has one. The outlook is large, so it is left empty: read the machines that you need."""
        tables = {"machines": results.read("machines")}
        if tables["machines"].empty:
            return None
        tables |= {name: results.read(name) for name in ("orders", "at_risk", "vault", "notices")}
        tables["notices"] = tables["notices"][tables["notices"]["kind"] == "refill"]
        tables["refill_outlook"] = pd.DataFrame(columns=list(PLAN_COLUMNS["refill_outlook"]))
        return cls.of(tables)

    def tables(self) -> Tables:
        """The tables under their names in the store."""
        return {
            "orders": self.orders,
            "refill_outlook": self.outlook,
            "at_risk": self.at_risk,
            "vault": self.vault,
            "machines": self.machines,
            "notices": self.notices[list(COLUMNS["notices"])],
        }

    @property
    def balance_date(self) -> date:
        """The day at whose close the balances were read."""
        day: date = self.machines["balance_date"].iloc[0].date()
        return day

    @property
    def morning(self) -> date:
        """The day that the plan is for."""
        return self.balance_date + timedelta(days=1)

    @property
    def todays_orders(self) -> pd.DataFrame:
        """The orders that go out this morning."""
        return self.orders[self.orders["order_date"] <= pd.Timestamp(self.morning)]

    @property
    def later_orders(self) -> pd.DataFrame:
        """The orders of machines that take none this morning. A later morning's plan may still change them."""
        return self.orders[self.orders["order_date"] > pd.Timestamp(self.morning)]

    @property
    def machines_at_risk(self) -> list[str]:
        """Each one once, the most pressing first."""
        return list(self.at_risk["series_id"].unique())

    @property
    def set_aside(self) -> pd.DataFrame:
        """The machines that could not be planned, each with its reason."""
        return self.machines[self.machines["status"] == "set_aside"]

    @property
    def fleet_days(self) -> pd.DataFrame:
        """The whole fleet's rows of the vault: one for each day and currency."""
        return self.vault[self.vault["level"] == TOTAL].sort_values(["date", "currency"], kind="stable")


def _by_urgency(orders: pd.DataFrame) -> pd.DataFrame:
    """Earlier mornings come first, and then the greater risks. A site's orders follow its most urgent one."""
    ranked = orders.sort_values(
        ["order_date", "risk_if_skipped", "load", "series_id"], ascending=[True, False, False, True], ignore_index=True
    )
    rank = ranked.index.to_series()
    rank_of_site = rank.groupby([ranked["site"], ranked["order_date"]]).transform("min").fillna(rank)
    return ranked.take(rank_of_site.to_numpy().argsort(kind="stable")).reset_index(drop=True)


def _by_kind(at_risk: pd.DataFrame) -> pd.DataFrame:
    """The most pressing kind comes first, and within a kind the likeliest."""
    keys = {"pressing": at_risk["kind"].map(list(RISKS).index), "unlikely": -at_risk["risk"].astype(float).round(6)}
    return at_risk.assign(**keys).sort_values([*keys, "series_id"], ignore_index=True).drop(columns=list(keys))
