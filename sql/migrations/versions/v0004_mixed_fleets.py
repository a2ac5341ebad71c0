"""A plan's sites, currencies, risk of being full, and the vault's cash with its margin."""

from cashcast.sql.columns import TYPES
from cashcast.sql.migrations.steps import add_column, put_latest_view

revision = "0004"
down_revision = "0003"

_COLUMNS = {
    "orders": {"site": "text", "currency": "text"},
    "refill_outlook": {"full_risk": "float"},
    "at_risk": {"capacity_needed": "float"},
    "vault": {"load_q90": "float", "currency": "text"},
    "machines": {"site": "text", "currency": "text", "terms": "text"},
}


def upgrade() -> None:
    for name, columns in _COLUMNS.items():
        for column, kind in columns.items():
            add_column(f"cashcast_{name}", column, TYPES[kind])
        put_latest_view(name)
