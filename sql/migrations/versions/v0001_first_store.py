"""History, runs, their results, and the views of the published run.

MariaDB commits each CREATE on its own, so every step here can be repeated after a crash.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.types import TypeEngine

from cashcast.sql.columns import BYTES, ExactText, Instant

revision = "0001"
down_revision = None

_NAME, _WORD, _TEXT = ExactText(255), ExactText(32), ExactText()
_INT, _DATE = sa.BigInteger(), sa.Date()
_FLOAT: TypeEngine[float] = sa.Double()


def _required(kind: TypeEngine[Any], names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]


def _optional(kind: TypeEngine[Any], names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names.split()]


def _key(kind: TypeEngine[Any], names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, primary_key=True, autoincrement=False) for name in names.split()]


def _table(name: str, *groups: list[sa.Column[Any]], **options: Any) -> sa.Table:
    columns = [column for group in groups for column in group]
    return op.create_table(f"cashcast_{name}", *columns, if_not_exists=True, mysql_engine="InnoDB", **options)


def _single_row(table: sa.Table, **values: object) -> None:
    op.execute(table.delete())
    op.execute(table.insert().values(id=1, **values))


def _result(name: str, *groups: list[sa.Column[Any]], view: bool = False) -> None:
    table = _table(name, _required(sa.Integer(), "run_id"), *groups)
    inspector = sa.inspect(op.get_bind())
    if not inspector.get_indexes(table.name):
        key = ["run_id", "node"] if "node" in table.c else ["run_id"]
        op.create_index(f"{table.name}_by_run", table.name, key, mysql_length={"node": 64})
    if view and f"latest_{name}" not in inspector.get_view_names():
        columns = ", ".join(f"result.{column.name}" for column in table.c if column.name != "run_id")
        op.execute(
            f"CREATE VIEW latest_{name} AS SELECT {columns}, run.run_id, run.as_of "
            f"FROM {table.name} result JOIN cashcast_runs run ON run.run_id = result.run_id "
            "WHERE result.run_id = (SELECT run_id FROM cashcast_publication WHERE id = 1)"
        )


def upgrade() -> None:
    _history()
    _runs()
    _node_results()
    _fleet_results()


def _history() -> None:
    history = _table(
        "history",
        _key(sa.Integer(), "id"),
        _required(sa.JSON(), "levels"),
        _required(sa.Boolean(), "transactions simulated"),
    )
    _single_row(history, levels=[], transactions=False, simulated=False)
    _table("fleet", _key(_NAME, "series_id"), sqlite_with_rowid=False)
    _table("hierarchy", _key(_NAME, "series_id level"), _required(_NAME, "name"), sqlite_with_rowid=False)
    _table(
        "observations",
        _key(_NAME, "series_id"),
        _key(_DATE, "date"),
        _optional(_FLOAT, "value"),
        sqlite_with_rowid=False,
    )


def _runs() -> None:
    _table(
        "runs",
        [sa.Column("run_id", sa.Integer, primary_key=True)],
        _required(_WORD, "kind status"),
        _required(Instant(), "started_at"),
        _optional(Instant(), "finished_at published_at"),
        _optional(_DATE, "as_of"),
        _optional(_WORD, "frequency"),
        _optional(sa.Integer(), "frequency_anchor horizon"),
        _required(sa.JSON(), "levels settings"),
        _required(_TEXT, "version"),
        _optional(_TEXT, "error flow_run_id"),
        _required(_TEXT, "machine"),
        _required(sa.Integer(), "pid"),
        _required(Instant(), "heartbeat_at"),
        sqlite_autoincrement=True,
    )
    run = sa.ForeignKey("cashcast_runs.run_id", name="cashcast_publication_run")
    _single_row(_table("publication", _key(sa.Integer(), "id"), [sa.Column("run_id", sa.Integer, run)]))
    _table("saves", _key(sa.Integer(), "run_id"), _key(_WORD, "result digest"))


def _node_results() -> None:
    _result(
        "forecasts",
        _required(_TEXT, "level node"),
        _required(_DATE, "date"),
        _required(_FLOAT, "mean base_mean q05 q10 q20 q30 q40 q50 q60 q70 q80 q90 q95"),
        view=True,
    )
    _result(
        "cash_needs",
        _required(_TEXT, "level node"),
        _required(_INT, "periods"),
        _required(_FLOAT, "mean q50 q80 q90 q95 q99"),
        view=True,
    )
    _result(
        "series",
        _required(_TEXT, "level node status"),
        _optional(_TEXT, "reason method model"),
        _optional(_DATE, "shift_date"),
        _optional(_FLOAT, "shift_ratio"),
        _optional(_DATE, "train_start_date"),
        _optional(sa.Boolean(), "intermittent"),
        _optional(_FLOAT, "median_interval holdout_error"),
        _optional(_TEXT, "parent"),
        _optional(_FLOAT, "white_noise_p"),
        view=True,
    )
    _result(
        "drivers",
        _required(_TEXT, "level node"),
        _required(_DATE, "date"),
        _required(_FLOAT, "weekday month holiday annual event"),
        _optional(_FLOAT, "reconciliation_weight"),
        view=True,
    )
    _result(
        "candidates",
        _required(_TEXT, "level node candidate method"),
        _optional(_FLOAT, "error"),
        _required(_FLOAT, "weight"),
        view=True,
    )
    _result(
        "masked",
        _required(_TEXT, "level node"),
        _required(_DATE, "date"),
        _required(_TEXT, "kind"),
        _required(_FLOAT, "value"),
    )
    _result(
        "autocorrelations",
        _required(_TEXT, "level node"),
        _required(_INT, "lag"),
        _required(_FLOAT, "autocorrelation"),
    )
    _result(
        "histories",
        _required(_TEXT, "level node"),
        _required(_DATE, "start_date"),
        _required(BYTES, "packed"),
        _required(_TEXT, "calendar"),
    )
    _result(
        "accuracy",
        _required(_TEXT, "level node"),
        _required(_DATE, "forecast_as_of"),
        _required(_INT, "periods"),
        _required(_FLOAT, "actual forecast absolute_error"),
        _required(_INT, "covered"),
    )


def _fleet_results() -> None:
    _result("effects", _required(_TEXT, "calendar kind name"), _required(_INT, "position"), _required(_FLOAT, "factor"))
    _result("holidays", _required(_TEXT, "calendar"), _required(_DATE, "date"), _required(_TEXT, "name"))
    _result(
        "scores",
        _required(_TEXT, "variant level horizon method"),
        _required(_INT, "points"),
        _optional(_FLOAT, "wape rmsse bias quantile_loss cover90 cash_cover95"),
    )
    _result("notices", _required(_TEXT, "kind"), _optional(_TEXT, "node"), _required(_TEXT, "message"))
