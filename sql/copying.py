"""A copy of the views and the order book, as tables in a database that cannot be the store."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from typing import Any

import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy.dialects import oracle
from sqlalchemy.types import TypeEngine

from cashcast.book import ORDER_COLUMNS
from cashcast.errors import InputError
from cashcast.results import COLUMNS, VIEWED
from cashcast.sql.book_tables import ORDER_VIEW
from cashcast.sql.columns import TYPES, ExactText, arrow_schema
from cashcast.sql.database import Database
from cashcast.sql.portable import no_rows
from cashcast.sql.versions import make_room

_ROWS_A_BATCH = 20_000  # some megabytes as Python objects
_LONGEST_TEXT = 2000  # characters: Oracle's limit for Unicode, which is the lowest
_KEY = "copy_row"
_NATIVE = ("sqlite", "postgresql", "mysql")


@dataclass(frozen=True)
class _View:
    """A view of the store, and the kind of each of its columns."""

    name: str
    kinds: Mapping[str, str]


# Each is copied to the table `cashcast_latest_<key>`.
_COPIED = {
    **{name: _View(f"latest_{name}", {**COLUMNS[name], "run_id": "int", "as_of": "date"}) for name in VIEWED},
    "order_book": _View(ORDER_VIEW, ORDER_COLUMNS),
}


def copied_tables(schema: str | None = None) -> tuple[sa.Table, dict[str, sa.Table]]:
    """The one row that copies lock in turn, and a table for each view, by the last part of its name."""
    metadata = sa.MetaData(schema=schema)
    lock = sa.Table("cashcast_latest_copy", metadata, _key("id"), sa.Column("copied_at", sa.DateTime))
    return lock, {
        name: sa.Table(
            f"cashcast_latest_{name}",
            metadata,
            _key(_KEY),
            *(sa.Column(column, _portable(kind.rstrip("?"))) for column, kind in view.kinds.items()),
        )
        for name, view in _COPIED.items()
    }


def copy_views(store: Database, target: Database) -> int:
    """Replace every row in one transaction, and return their number. Whichever copy ends last has the latest run."""
    lock, tables = copied_tables(None if target.can_be_store else target.schema)
    if target.can_be_store:
        make_room(target)
    with target.writing() as connection:  # some databases commit when a table is defined
        _refuse_taken_names(connection, target, lock, tables.values())
        for table in (lock, *tables.values()):
            _define(connection, table)
        if connection.scalar(sa.select(lock.c.id)) is None:
            connection.execute(lock.insert().values(id=1))
    with target.writing() as connection:
        connection.execute(lock.update().values(copied_at=datetime.now(UTC).replace(tzinfo=None)))
        for table in tables.values():
            connection.execute(table.delete())
        numbers = count()
        with closing(_batches(store)) as batches:
            for name, rows in batches:
                _insert(connection, target, tables[name], [(next(numbers), *row) for row in rows])
    return next(numbers)


def _batches(store: Database) -> Generator[tuple[str, Sequence[Sequence[Any]]]]:
    """Every view's rows, from one state of the store."""
    with store.reading() as connection:
        for name, view in _COPIED.items():
            columns = (sa.column(column, TYPES[kind.rstrip("?")]) for column, kind in view.kinds.items())
            query = sa.select(sa.table(view.name, *columns)).execution_options(yield_per=_ROWS_A_BATCH)
            with connection.execute(query) as result:
                yield from ((name, rows) for rows in result.partitions())


def _insert(connection: sa.Connection, target: Database, table: sa.Table, rows: Sequence[Sequence[Any]]) -> None:
    if target.can_be_store:
        target.dialect.insert(connection, table, pa.table(list(zip(*rows, strict=True)), arrow_schema(table)))
    else:
        names = table.c.keys()
        connection.execute(table.insert(), [dict(zip(names, row, strict=True)) for row in rows])


def _refuse_taken_names(
    connection: sa.Connection, target: Database, lock: sa.Table, tables: Iterable[sa.Table]
) -> None:
    """A table is ours if it has our key and stands beside our lock, which is always created first."""
    inspector = sa.inspect(connection)
    present = [table for table in (lock, *tables) if inspector.has_table(table.name, table.schema)]
    has_lock = lock in present and set(lock.c.keys()) <= _column_names(connection, lock)
    ours = [table for table in present if has_lock and (table is lock or _KEY in _column_names(connection, table))]
    if taken := [table.name for table in present if table not in ours]:
        raise InputError(
            f"{target} already has {', '.join(taken)}, which cashcast did not create and will not alter. "
            "Rename it, or give the copy a place of its own with copy_db or copy_schema."
        )


def _column_names(connection: sa.Connection, table: sa.Table) -> set[str]:
    """Those that the table has in the database, in lower case."""
    with connection.execute(no_rows(table)) as result:
        return {name.lower() for name in result.keys()}  # noqa: SIM118


def _define(connection: sa.Connection, table: sa.Table) -> None:
    """A table of an earlier version gains the columns that it lacks, and so keeps its grants."""
    table.create(connection, checkfirst=True)
    present = _column_names(connection, table)
    for column in table.c:
        if column.name not in present:
            name = connection.dialect.identifier_preparer.format_table(table)
            connection.exec_driver_sql(f"ALTER TABLE {name} ADD {sa.schema.CreateColumn(column).compile(connection)}")


def _key(name: str) -> sa.Column[int]:
    return sa.Column(name, sa.BigInteger, primary_key=True, autoincrement=False)


def _portable(kind: str) -> TypeEngine[Any]:
    """The type that holds a kind of column in every database."""
    if kind == "text":
        text = sa.Unicode(_LONGEST_TEXT).with_variant(oracle.NVARCHAR2(_LONGEST_TEXT), "oracle")
        return text.with_variant(ExactText(), *_NATIVE)
    if kind == "float":  # Oracle's usual type is decimal, and refuses a p-value under 1e-130
        return sa.Double().with_variant(oracle.BINARY_DOUBLE(), "oracle")
    return TYPES[kind]
