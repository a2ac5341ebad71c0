"""A busy morning, written out so that it has one of everything that the page must show."""

from datetime import timedelta

import pandas as pd

from cashcast.book import ORDER_COLUMNS
from cashcast.plan import RISKS
from cashcast.results import COLUMNS
from cashcast.statement import Account, Spending, Statement
from tests.report.fleets import AS_OF

MONDAY, TUESDAY, WEDNESDAY, THURSDAY = pd.date_range(AS_OF + timedelta(1), periods=4)
TODAY = [f"T{number:03}" for number in range(108)]
LATER = [f"L{number:03}" for number in range(9)]
AT_RISK = [f"R{number:03}" for number in range(30)]
LONG_REASON = "It will probably not last until Wed 18 Dec, which is its next service day"


def table(columns, rows):
    return pd.DataFrame(rows).reindex(columns=list(columns))


def plan_tables():
    """`ATM3` and `ATM4` share a stop. `ATM5` holds dollars and is to be emptied. `ATM6` has every kind of risk."""
    order = {"date": TUESDAY, "order_date": MONDAY, "load": 1000.0, "expected_return": 10.0, "risk_if_skipped": 0.5}
    order |= {"reason": LONG_REASON, "currency": "EUR"}
    orders = [
        order | {"series_id": "ATM3", "site": "<b>mall</b>", "risk_if_skipped": 0.99},
        order | {"series_id": "ATM4", "site": "<b>mall</b>", "risk_if_skipped": 0.01, "currency": "USD", "load": 700.0},
        order
        | {"series_id": "ATM5", "load": 0.0, "expected_return": 9000.0, "currency": "USD", "risk_if_skipped": 0.9},
        *(order | {"series_id": name} for name in TODAY),
        *(order | {"series_id": name, "order_date": WEDNESDAY, "date": THURSDAY, "load": 5000.0} for name in LATER),
    ]
    risk = {"date": TUESDAY, "risk": 0.6, "kind": "before_visit", "reason": LONG_REASON}
    at_risk = [
        *(
            risk | {"series_id": "ATM6", "kind": kind, "risk": 0.9, "reason": f"Its trouble is {kind}"}
            for kind in RISKS
        ),
        *(risk | {"series_id": name} for name in AT_RISK),
    ]
    machine = {"balance_date": pd.Timestamp(AS_OF), "balance": 10.0, "capacity": 9000.0, "status": "planned"}
    currencies = {"ATM3": "EUR", "ATM4": "USD", "ATM5": "USD", "ATM6": "EUR"}
    day = {"level": "total", "node": "total", "date": TUESDAY, "expected_return": 0.0}
    rows = {
        "orders": orders,
        "at_risk": at_risk,
        "machines": [machine | {"series_id": name, "currency": currency} for name, currency in currencies.items()],
        "vault": [
            day | {"currency": "EUR", "visits": 109, "load": 109_000.0, "load_q90": 123_456.0},
            day | {"currency": "USD", "visits": 2, "load": 700.0, "load_q90": 800.0},
        ],
    }
    return {name: table(COLUMNS[name], own) for name, own in rows.items()}


def order_book():
    friday = MONDAY - timedelta(3)
    order = {
        "date": friday,
        "load": 4000.0,
        "planned_load": 4000.0,
        "kind": "planned",
        "late": False,
        "currency": "EUR",
    }
    order["order_date"] = friday - timedelta(1)
    came = {"status": "delivered", "delivered_on": friday, "changed_by": "carrier"}
    rows = [
        order | {"order_id": 1, "series_id": "ATM7", "status": "sent", "late": True},
        order | {"order_id": 3, "series_id": "T000", "status": "sent", "date": TUESDAY},
        order | came | {"order_id": 2, "series_id": "ATM8", "planned_load": 5000.0, "delivered_load": 3000.0},
    ]
    return table(ORDER_COLUMNS, rows)


def statement():
    accounts = (
        Account(
            "EUR", 2, Spending(20, 1, 0, 50.0, 2450.0), Spending(25, 1, 0, 60.0, 2960.0), "min/max", {"late_van": 1}
        ),
        Account("USD", 2, Spending(4, 0, 2, 10.0, 1210.0), None, "", {}),
    )
    dry_days = pd.DataFrame({"series_id": ["ATM7"], "date": [MONDAY - timedelta(20)], "cause": ["late_van"]})
    return Statement(AS_OF - timedelta(44), AS_OF - timedelta(15), accounts, pd.DataFrame(), dry_days, ("A note.",))
