"""The tables of the order book. None refers to a run, so that retention never touches them."""

import sqlalchemy as sa

from cashcast.book import ORDER_COLUMNS
from cashcast.limits import MAX_NAME_LENGTH
from cashcast.sql.columns import TYPES, ExactText, Instant, row_id
from cashcast.sql.dialects.base import quote
from cashcast.sql.schema import metadata

ORDER_VIEW = "cashcast_order_book"


def _order_columns() -> list[sa.Column[object]]:
    return [
        sa.Column(name, ExactText(32) if name == "status" else TYPES[kind.rstrip("?")], nullable=kind.endswith("?"))
        for name, kind in ORDER_COLUMNS.items()
        if name != "order_id"
    ]


orders = sa.Table(
    "cashcast_book",
    metadata,
    sa.Column("order_id", sa.BigInteger, primary_key=True, autoincrement=False),
    *_order_columns(),
    sa.Index("cashcast_book_by_date", "date"),
    sa.Index("cashcast_book_by_status", "status"),
)
# An order as it stood after each change, the first being its sending.
changes = sa.Table(
    "cashcast_book_changes",
    metadata,
    sa.Column("changed_at", Instant, nullable=False),
    sa.Column("order_id", sa.BigInteger, nullable=False),
    *_order_columns(),
    row_id(),
)
# Each balance that a published plan was given, as read at the close of `date`, with the terms of the morning after.
# `planned_date` is the day of the visit that this morning's plan wanted ordered, if any.
balances = sa.Table(
    "cashcast_book_balances",
    metadata,
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("series_id", ExactText(MAX_NAME_LENGTH), primary_key=True),
    sa.Column("balance", sa.Double, nullable=False),
    sa.Column("capacity", sa.Double, nullable=False),
    sa.Column("planned_date", sa.Date),
    sa.Column("terms_id", ExactText(32), nullable=False),
)
# Few machines' terms change from one day to the next, so each distinct set is stored once, under its digest.
terms = sa.Table(
    "cashcast_book_terms",
    metadata,
    sa.Column("terms_id", ExactText(32), primary_key=True),
    sa.Column("terms", sa.JSON, nullable=False),
)


def order_view_query(connection: sa.Connection, names: list[str]) -> str:
    columns = ", ".join(quote(connection, name) for name in names)
    return f"SELECT {columns} FROM cashcast_book WHERE status <> 'unsent'"
