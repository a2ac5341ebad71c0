"""A key on every table, uptime in the history, paydays among the drivers, and the patterns that a run found."""

import sqlalchemy as sa

from cashcast.sql.migrations.steps import add_column, add_row_id, create_result_table, put_latest_view

revision = "0002"
down_revision = "0001"

_VIEWED = ("forecasts", "cash_needs", "series", "drivers", "candidates")
_OTHERS = ("masked", "autocorrelations", "histories", "accuracy", "effects", "holidays", "scores", "notices")


def upgrade() -> None:
    for name in (*_VIEWED, *_OTHERS):
        add_row_id(f"cashcast_{name}")
    add_column("cashcast_observations", "uptime", sa.Double())
    add_column("cashcast_history", "covariates", sa.JSON())
    add_column("cashcast_drivers", "payday", sa.Double())
    create_result_table(
        "patterns", {"level": "text", "node": "text", "kind": "text", "description": "text", "factor": "float?"}
    )
    for name in (*_VIEWED, "patterns"):
        put_latest_view(name)
