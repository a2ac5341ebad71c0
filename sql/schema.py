"""The store's tables and views as they are today. Every change here needs a migration."""

from pathlib import Path

import sqlalchemy as sa

from cashcast.limits import MAX_NAME_LENGTH
from cashcast.results import COLUMNS, VIEWED
from cashcast.sql.columns import TYPES, ExactText, Instant, row_id

# The format of the store is the number of the last migration, whose file is named like v0003_refills.py.
REVISION = max(path.name[1:5] for path in (Path(__file__).parent / "migrations" / "versions").glob("v*.py"))
VERSION_TABLE = "cashcast_alembic_version"
VIEWS = (*(f"latest_{name}" for name in VIEWED), "cashcast_order_book")

metadata = sa.MetaData()

_NAME = ExactText(MAX_NAME_LENGTH)
_WORD = ExactText(32)

# One row, which an ingest locks so that ingests take turns.
history = sa.Table(
    "cashcast_history",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("levels", sa.JSON, nullable=False),
    sa.Column("transactions", sa.Boolean, nullable=False),
    sa.Column("simulated", sa.Boolean, nullable=False),
    sa.Column("covariates", sa.JSON),  # those that any row has, so that a run need not read the empty ones
    sa.Column("predictors", sa.JSON),  # their names
)
fleet = sa.Table("cashcast_fleet", metadata, sa.Column("series_id", _NAME, primary_key=True))
hierarchy = sa.Table(
    "cashcast_hierarchy",
    metadata,
    sa.Column("series_id", _NAME, primary_key=True),
    sa.Column("level", _NAME, primary_key=True),
    sa.Column("name", _NAME, nullable=False),
)
observations = sa.Table(
    "cashcast_observations",
    metadata,
    sa.Column("series_id", _NAME, primary_key=True),
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("value", sa.Double),
    sa.Column("uptime", sa.Double),
    sa.Column("deposits", sa.Double),
)
predictors = sa.Table(
    "cashcast_predictors",
    metadata,
    sa.Column("series_id", _NAME, primary_key=True),
    sa.Column("name", _NAME, primary_key=True),
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("value", sa.Double, nullable=False),
)

runs = sa.Table(
    "cashcast_runs",
    metadata,
    sa.Column("run_id", sa.Integer, primary_key=True),
    sa.Column("kind", _WORD, nullable=False),
    sa.Column("status", _WORD, nullable=False),
    sa.Column("started_at", Instant, nullable=False),
    sa.Column("finished_at", Instant),
    sa.Column("published_at", Instant),
    sa.Column("as_of", sa.Date),
    sa.Column("frequency", _WORD),
    sa.Column("frequency_anchor", sa.Integer),
    sa.Column("horizon", sa.Integer),
    sa.Column("levels", sa.JSON, nullable=False),
    sa.Column("settings", sa.JSON, nullable=False),
    sa.Column("version", ExactText(), nullable=False),
    sa.Column("error", ExactText()),
    sa.Column("flow_run_id", ExactText()),
    sa.Column("machine", ExactText(), nullable=False),
    sa.Column("pid", sa.Integer, nullable=False),
    sa.Column("heartbeat_at", Instant, nullable=False),
    sa.Column("withheld", ExactText()),
    sa.Column("history_until", sa.Date),
    sa.Column("last_order_seen", sa.BigInteger),
)
# One row, which the views join: changing it publishes a whole run at once.
publication = sa.Table(
    "cashcast_publication",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("run_id", sa.Integer, sa.ForeignKey(runs.c.run_id, name="cashcast_publication_run")),
)
# One row for each frame saved, written with the frame, so that a chunk that is computed twice is stored once.
saves = sa.Table(
    "cashcast_saves",
    metadata,
    sa.Column("run_id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("result", _WORD, primary_key=True),
    sa.Column("digest", _WORD, primary_key=True),
)


def _result_table(name: str) -> sa.Table:
    """No foreign key, which PostgreSQL would check row by row."""
    columns = [
        sa.Column(column, TYPES[kind.rstrip("?")], nullable=kind.endswith("?"))
        for column, kind in COLUMNS[name].items()
    ]
    key = ("run_id", "node") if "node" in COLUMNS[name] else ("run_id",)
    index = sa.Index(f"cashcast_{name}_by_run", *key, mysql_length={"node": 64})
    run_id = sa.Column("run_id", sa.Integer, nullable=False)
    return sa.Table(f"cashcast_{name}", metadata, run_id, *columns, row_id(), index)


results = {name: _result_table(name) for name in COLUMNS}
