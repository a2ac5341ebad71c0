"""A run's refill plan, as the page shows it."""

from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from cashcast.results import TOTAL
from cashcast.runs import RunResults


@dataclass(frozen=True)
class Refills:
    """`orders` come most urgent first. `days` are the whole fleet's rows of the table `vault`."""

    balance_date: date
    machines: pd.DataFrame
    orders: pd.DataFrame
    at_risk: pd.DataFrame
    days: pd.DataFrame

    @property
    def order_date(self) -> date:
        first: date = self.orders["order_date"].min() if len(self.orders) else self.balance_date + timedelta(days=1)
        return first

    @property
    def set_aside(self) -> pd.DataFrame:
        return self.machines[self.machines["status"] == "set_aside"]

    def by_machine(self) -> pd.DataFrame:
        """What a machine's page says of its plan, indexed by its id."""
        machines = self.machines.set_index("series_id")[["balance", "capacity", "reason"]]
        orders = self.orders.set_index("series_id")[["date", "load", "risk_if_skipped", "reason"]]
        risks = self.at_risk.drop_duplicates("series_id").set_index("series_id")["reason"]
        return machines.rename(columns={"reason": "set_aside"}).join(orders).assign(at_risk=risks)


def read_refills(results: RunResults) -> Refills | None:
    machines = results.read("machines")
    if machines.empty:
        return None
    return Refills(
        machines["balance_date"].iloc[0].date(),
        machines,
        results.read("orders").sort_values(["risk_if_skipped", "load"], ascending=False, kind="stable"),
        results.read("at_risk").sort_values(["kind", "risk"], ascending=[True, False], kind="stable"),
        results.read("vault", level=TOTAL),
    )
