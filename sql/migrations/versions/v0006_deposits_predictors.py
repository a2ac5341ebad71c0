"""Deposits beside the payouts in the history, predictors under any names, and their factor among the drivers."""

import sqlalchemy as sa
from alembic import op

from cashcast.sql.columns import ExactText
from cashcast.sql.migrations.steps import add_column, put_latest_view

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    add_column("cashcast_observations", "deposits", sa.Double())
    op.create_table(
        "cashcast_predictors",
        sa.Column("series_id", ExactText(255), primary_key=True),
        sa.Column("name", ExactText(255), primary_key=True),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("value", sa.Double, nullable=False),
        if_not_exists=True,
        mysql_engine="InnoDB",
        sqlite_with_rowid=False,
    )
    add_column("cashcast_history", "predictors", sa.JSON())
    add_column("cashcast_drivers", "predictors", sa.Double())
    put_latest_view("drivers")
