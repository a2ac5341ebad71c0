"""The order book, and three more facts about a run."""

import sqlalchemy as sa
from alembic import op

from cashcast.errors import InputError
from cashcast.sql.book_tables import order_view_query
from cashcast.sql.columns import TYPES, ExactText, Instant, row_id
from cashcast.sql.migrations.steps import add_column
from cashcast.sql.relations import relation_names
from cashcast.sql.views import replace_view, runs_as_reader

revision = "0005"
down_revision = "0004"

_VIEW = "cashcast_order_book"
_ORDER = {
    "series_id": "text",
    **dict.fromkeys(("site", "currency"), "text?"),
    **dict.fromkeys(("order_date", "date"), "date"),
    "load": "float",
    "notes": "text?",
    "planned_date": "date?",
    "planned_load": "float?",
    "status": "text",
    "late": "bool",
    "delivered_on": "date?",
    **dict.fromkeys(("delivered_load", "returned"), "float?"),
    "doubt_days": "int",
    **dict.fromkeys(("kind", "changed_by"), "text"),
    "run_id": "int?",
}


def upgrade() -> None:
    connection = op.get_bind()
    _refuse_taken_names(connection)
    add_column("cashcast_runs", "withheld", ExactText())
    add_column("cashcast_runs", "history_until", sa.Date())
    add_column("cashcast_runs", "last_order_seen", sa.BigInteger())

    key = sa.Column("order_id", sa.BigInteger, primary_key=True, autoincrement=False)
    _create("cashcast_book", key, *_order_columns())
    indexes = {index["name"] for index in sa.inspect(connection).get_indexes("cashcast_book")}
    for column in ("date", "status"):
        if f"cashcast_book_by_{column}" not in indexes:
            op.create_index(f"cashcast_book_by_{column}", "cashcast_book", [column])
    _create(
        "cashcast_book_changes",
        sa.Column("changed_at", Instant, nullable=False),
        sa.Column("order_id", sa.BigInteger, nullable=False),
        *_order_columns(),
        row_id(),
    )
    _create(
        "cashcast_book_balances",
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("series_id", ExactText(255), primary_key=True),
        sa.Column("balance", sa.Double, nullable=False),
        sa.Column("capacity", sa.Double, nullable=False),
        sa.Column("planned_date", sa.Date),
        sa.Column("terms_id", ExactText(32), nullable=False),
    )
    _create(
        "cashcast_book_terms",
        sa.Column("terms_id", ExactText(32), primary_key=True),
        sa.Column("terms", sa.JSON, nullable=False),
    )
    as_reader = op.get_context().opts["is_new"] or runs_as_reader(connection)
    replace_view(connection, _VIEW, order_view_query(connection, ["order_id", *_ORDER]), as_reader)


def _refuse_taken_names(connection: sa.Connection) -> None:
    """A bank may have kept a book of its own beside the store. Ours is begun only after the run's new columns."""
    if "withheld" in {column["name"] for column in sa.inspect(connection).get_columns("cashcast_runs")}:
        return
    ours = (_VIEW, "cashcast_book", "cashcast_book_changes", "cashcast_book_balances", "cashcast_book_terms")
    if taken := [name for name in relation_names(connection) if name.lower() in ours]:
        raise InputError(
            f"The store's database already has {', '.join(taken)}, which cashcast did not create and will not alter. "
            "Rename it, since this version keeps its order book under that name."
        )


def _create(name: str, *columns: sa.schema.SchemaItem) -> None:
    op.create_table(name, *columns, if_not_exists=True, mysql_engine="InnoDB")


def _order_columns() -> list[sa.Column[object]]:
    return [
        sa.Column(name, ExactText(32) if name == "status" else TYPES[kind.rstrip("?")], nullable=kind.endswith("?"))
        for name, kind in _ORDER.items()
    ]
