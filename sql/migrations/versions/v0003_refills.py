"""A run's refill plan, and a backtest's replay of refills."""

from cashcast.sql.migrations.steps import create_result_table, put_latest_view

revision = "0003"
down_revision = "0002"

_DAY = {"series_id": "text", "date": "date"}
_PLAN = {
    "orders": {
        **_DAY,
        **dict.fromkeys(("load", "expected_return", "risk_if_skipped"), "float"),
        "reason": "text",
        "notes": "text?",
        "order_date": "date",
    },
    "refill_outlook": {
        **_DAY,
        "visit": "bool",
        **dict.fromkeys(("load", "expected_balance", "dry_risk", "expected_return"), "float"),
        "placed": "bool",
    },
    "at_risk": {"series_id": "text", "kind": "text", "date": "date", "risk": "float", "reason": "text"},
    "vault": {
        "level": "text",
        "node": "text",
        "date": "date",
        "visits": "int",
        "load": "float",
        "expected_return": "float",
    },
    "machines": {
        "series_id": "text",
        "balance_date": "date",
        "balance": "float?",
        "capacity": "float?",
        "status": "text",
        "reason": "text?",
    },
}
_SCORES = {
    "policy": "text",
    "rule": "text",
    "first_date": "date",
    "last_date": "date",
    **dict.fromkeys(("machines", "visits", "dry_days"), "int"),
    **dict.fromkeys(("average_cash", "returned_share", "cost", "saving"), "float"),
}


def upgrade() -> None:
    for name, columns in _PLAN.items():
        create_result_table(name, columns)
        put_latest_view(name)
    create_result_table("refill_scores", _SCORES)
