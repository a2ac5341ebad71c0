"""Steps that migrations share. Released migrations use them, so what they create must never change.

MariaDB commits each statement that defines something on its own, so every step can be repeated after a crash.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.types import TypeEngine

from cashcast.sql.columns import ROW_ID, TYPES, row_id
from cashcast.sql.views import put_view, runs_as_reader

_ALREADY_NUMBERED = (1068, 1075)  # MariaDB's errors for a second primary key, and for a second numbered column


def create_result_table(name: str, columns: dict[str, str]) -> None:
    """`cashcast_<name>`, with `run_id`, these columns, a key and an index. Types are as in `results.COLUMNS`."""
    table = op.create_table(
        f"cashcast_{name}",
        sa.Column("run_id", sa.Integer, nullable=False),
        *(sa.Column(column, TYPES[kind.rstrip("?")], nullable=kind.endswith("?")) for column, kind in columns.items()),
        row_id(),
        if_not_exists=True,
        mysql_engine="InnoDB",
    )
    if not sa.inspect(op.get_bind()).get_indexes(table.name):
        key = ["run_id", "node"] if "node" in columns else ["run_id"]
        op.create_index(f"{table.name}_by_run", table.name, key, mysql_length={"node": 64})


def add_column(table: str, name: str, kind: TypeEngine[Any]) -> None:
    """A column that is null in the rows already stored."""
    if name not in _column_names(table):
        op.add_column(table, sa.Column(name, kind))


def put_latest_view(name: str) -> None:
    """Create `latest_<name>`, or give it the columns that its table has gained. Grants and dependent views survive."""
    connection = op.get_bind()
    is_new = op.get_context().opts["is_new"]
    put_view(connection, name, as_reader=is_new or runs_as_reader(connection))


def add_row_id(table: str) -> None:
    """Give a table of version 1.0 the key of a result table.

    An administrator, or the server itself, may have given the table a key already, and that one stays. Where the
    database then allows no second column that it numbers, `row_id` is added and left empty.
    """
    if ROW_ID in _column_names(table):
        return
    connection = op.get_bind()
    has_key = bool(sa.inspect(connection).get_pk_constraint(table)["constrained_columns"])
    if connection.dialect.name != "sqlite":
        _add_numbered_row_id(connection, table, "UNIQUE" if has_key else "PRIMARY KEY")
    elif not has_key:
        _rebuild_with_row_id(connection, table)
    add_column(table, ROW_ID, sa.BigInteger())


def _add_numbered_row_id(connection: sa.Connection, table: str, key: str) -> None:
    """Does nothing if MariaDB or MySQL already numbers another column. They may hide one, so we can only try."""
    column = sa.schema.CreateColumn(sa.Table(table, sa.MetaData(), row_id()).c[ROW_ID])
    try:
        op.execute(f"ALTER TABLE {table} ADD COLUMN {column.compile(connection)}, ADD {key} ({ROW_ID})")
    except sa.exc.DBAPIError as error:
        if error.orig is None or error.orig.args[0] not in _ALREADY_NUMBERED:
            raise


def _rebuild_with_row_id(connection: sa.Connection, table: str) -> None:
    """SQLite cannot add a key to a table. The rebuilt one has the same indexes and triggers, the user's among them."""
    execute = connection.exec_driver_sql
    defined = "SELECT sql FROM sqlite_master WHERE tbl_name = ? COLLATE NOCASE AND sql NOTNULL ORDER BY type <> 'table'"
    create, *attached = execute(defined, (table,)).scalars()
    execute("PRAGMA legacy_alter_table = ON")  # so that views go on naming the table, and do not follow it
    execute(f"ALTER TABLE {table} RENAME TO cashcast_unkeyed")
    execute(f"{create.rstrip().removesuffix(')')}, {ROW_ID} INTEGER NOT NULL PRIMARY KEY)")
    execute(f"INSERT INTO {table} SELECT *, rowid FROM cashcast_unkeyed")
    execute("DROP TABLE cashcast_unkeyed")
    for statement in attached:
        execute(statement)


def _column_names(table: str) -> list[str]:
    return [column["name"] for column in sa.inspect(op.get_bind()).get_columns(table)]
