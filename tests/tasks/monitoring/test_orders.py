from datetime import date

import pandas as pd

from cashcast.book import Order
from cashcast.plan import Plan
from cashcast.plan_columns import PLAN_COLUMNS
from cashcast.tasks.monitoring.alerts import late_alerts, plan_alerts
from cashcast.tasks.monitoring.orders import orders_page

MONDAY, TUESDAY = pd.Timestamp("2024-10-14"), pd.Timestamp("2024-10-15")


def mixed_plan():
    """A stop with euros to load and dollars to collect, and a machine that is ordered on a later morning."""
    ids = {"series_id": ["eur", "usd", "later"], "site": ["Airport", "Airport", None]}
    ids["currency"] = ["EUR", "USD", "EUR"]
    orders = {"load": [50_000, 0, 7_000], "expected_return": [1.73e-6, 9_000, 0], "risk_if_skipped": [0.9, 0.6, 0.2]}
    tables = {
        "orders": ids | orders | {"order_date": [MONDAY, MONDAY, TUESDAY], "date": TUESDAY, "reason": "It is due."},
        "machines": ids | {"balance_date": pd.Timestamp("2024-10-13"), "capacity": 60_000, "status": "planned"},
        "at_risk": {"series_id": ["usd", "later"], "kind": ["full", "dry"], "risk": 0.6, "reason": "It is likely."},
        "vault": {"level": "total", "date": TUESDAY, "visits": 1, "load": [57_000, 0], "currency": ["EUR", "USD"]},
        "refill_outlook": {},
    }
    frames = {name: pd.DataFrame(rows).reindex(columns=list(PLAN_COLUMNS[name])) for name, rows in tables.items()}
    return Plan.of(frames | {"notices": pd.DataFrame({"kind": ["refill_choice"], "message": "Unused."})})


def test_sites_collections_currencies_full_machines_and_late_vans_are_shown():
    sent = {"order_date": date(2024, 10, 10), "load": 4_000, "kind": "planned", "changed_by": "plan"}
    open_orders = [
        Order(order_id=1, series_id="coming", date=date(2024, 10, 14), **sent),
        Order(order_id=2, series_id="waiting", date=date(2024, 10, 11), late=True, **sent),
    ]
    alerts = plan_alerts(None, mixed_plan()) + late_alerts(open_orders)
    assert [alert.event for alert in alerts] == ["cashcast.machines.at_risk", "cashcast.orders.late"]
    assert alerts[0].message == "May be too full to take deposits (1): usd. Left to run dry by the plan (1): later."
    assert alerts[1].message == "The van is overdue (1): waiting."

    page = orders_page(mixed_plan(), open_orders, alerts).replace("\N{NO-BREAK SPACE}", " ")
    assert "Warning" not in page
    today, later = page.split("### To order on later mornings")
    assert "2 visits, with 50,000 EUR and 0 USD to load." in today
    assert "The machines that are only emptied give back 9,000 USD" in today
    assert "| Airport | eur | Tue 15 Oct | 50,000 | 0 | EUR | 90% |" in today
    assert "| later | Tue 15 Oct | 7,000 |" in later
    assert "| usd | May be too full to take deposits | 60% |" in later
    assert "| 2 | waiting | Fri 11 Oct | 4,000 | yes |\n| 1 | coming |" in later
    assert "| Tue 15 Oct | EUR | 1 | 57,000 |" in later
