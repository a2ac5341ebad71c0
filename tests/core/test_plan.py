"""A plan's order of urgency and its totals."""

import pandas as pd

from cashcast.plan import Cash, Plan
from cashcast.plan_columns import PLAN_COLUMNS

MONDAY, WEDNESDAY = pd.Timestamp("2024-03-04"), pd.Timestamp("2024-03-06")
ORDERS = pd.DataFrame(
    [
        ("later", 9.0, 1.0, WEDNESDAY, None, "EUR"),
        ("beside", 1.0, 0.0, MONDAY, "mall", "USD"),
        ("alone", 2.0, 0.5, MONDAY, None, "EUR"),
        ("urgent", 4.0, 0.9, MONDAY, "mall", "EUR"),
    ],
    columns=["series_id", "load", "risk_if_skipped", "order_date", "site", "currency"],
)


def plan_of(**tables):
    blank = {name: pd.DataFrame(columns=list(columns)) for name, columns in PLAN_COLUMNS.items()}
    machines = pd.DataFrame({"balance_date": [pd.Timestamp("2024-03-03")]})
    return Plan.of(blank | {"machines": machines, "notices": pd.DataFrame()} | tables)


def test_a_site_follows_its_most_urgent_order_and_later_mornings_are_apart():
    plan = plan_of(orders=ORDERS)
    assert plan.todays_orders["series_id"].tolist() == ["urgent", "beside", "alone"]
    assert plan.later_orders["series_id"].tolist() == ["later"]


def test_risks_come_by_kind_and_then_by_chance():
    rows = [("a", "capacity", 0.9), ("b", "before_visit", 0.6), ("a", "before_visit", 0.7), ("c", "dry", 1.0)]
    plan = plan_of(at_risk=pd.DataFrame(rows, columns=["series_id", "kind", "risk"]))
    assert plan.at_risk["risk"].tolist() == [0.7, 0.6, 0.9, 1.0]
    assert plan.machines_at_risk == ["a", "b", "c"]


def test_currencies_are_never_added_together():
    assert Cash.of(ORDERS).text("{:.0f}".format) == "15 EUR and 1 USD"
    assert Cash.of(ORDERS.assign(currency=None)).text("{:.0f}".format) == "16"
    assert Cash.of(plan_of().todays_orders).text("{:.0f}".format) == "0"
