"""The `latest_*` views, which show the published run. Migrations use this, so the views' form must never change.

A view in MariaDB runs with the rights of either its maker or its reader. With its maker's, it fails once that account
is dropped, so a new store's views use the reader's. A store of version 1.0 keeps using the maker's, because its readers
may have rights to the views alone. A run takes over any such view that has failed.
"""

from collections.abc import Iterable

import sqlalchemy as sa

from cashcast.results import COLUMNS
from cashcast.sql.columns import ROW_ID
from cashcast.sql.database import Database
from cashcast.sql.dialects.base import quote

_MAKER_GONE = (1045, 1356, 1449)  # which of these MariaDB answers depends on our rights


def put_view(connection: sa.Connection, name: str, as_reader: bool) -> None:
    """Create or replace the view of our own columns, and of none that an administrator has added to the table.

    The run's two columns stand where the table has its key. Columns that were added later therefore come last, which
    matters because PostgreSQL replaces a view only by one that begins with the same columns.
    """
    table = f"cashcast_{name}"
    present = [column["name"] for column in sa.inspect(connection).get_columns(table)]
    names = [each for each in present if each in COLUMNS[name] or each == ROW_ID]
    columns = ", ".join(
        "run.run_id, run.as_of" if each == ROW_ID else f"result.{quote(connection, each)}" for each in names
    )
    select = (
        f"SELECT {columns} FROM {table} result JOIN cashcast_runs run ON run.run_id = result.run_id "
        "WHERE result.run_id = (SELECT run_id FROM cashcast_publication WHERE id = 1)"
    )
    replace_view(connection, f"latest_{name}", select, as_reader)


def replace_view(connection: sa.Connection, view: str, select: str, as_reader: bool) -> None:
    """Create or replace any view, so that its grants, its options and the views built on it survive."""
    if connection.dialect.name == "sqlite":  # which has no grants, and finds a view by its name each time
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {view}")
        create = f"CREATE VIEW {view}"
    elif connection.dialect.name == "mysql":
        create = f"CREATE OR REPLACE SQL SECURITY {'INVOKER' if as_reader else 'DEFINER'} VIEW {view}"
    else:  # which would forget options that the view was given, such as security_invoker
        options = connection.scalar(sa.text(f"SELECT reloptions FROM pg_class WHERE oid = to_regclass('{view}')"))
        create = f"CREATE OR REPLACE VIEW {view}" + (f" WITH ({', '.join(options)})" if options else "")
    connection.exec_driver_sql(f"{create} AS {select}")


def runs_as_reader(connection: sa.Connection) -> bool:
    """Whether this store's views in MariaDB run with their reader's rights."""
    query = (
        "SELECT security_type FROM information_schema.views "
        "WHERE table_schema = DATABASE() AND table_name = 'latest_forecasts'"
    )
    return connection.dialect.name == "mysql" and connection.scalar(sa.text(query)) == "INVOKER"


def mend(database: Database, names: Iterable[str]) -> None:
    """Take over the views that have failed because their maker's account was dropped."""
    if not database.dialect.views_need_their_maker:
        return
    with database.writing() as connection:
        for name in names:
            if has_lost_its_maker(connection, f"latest_{name}"):
                put_view(connection, name, as_reader=False)


def has_lost_its_maker(connection: sa.Connection, view: str) -> bool:
    """Whether a view in MariaDB fails because the account that made it was dropped."""
    try:
        connection.exec_driver_sql(f"SELECT 1 FROM {view} LIMIT 0")
    except sa.exc.OperationalError as error:
        if error.orig is None or error.orig.args[0] not in _MAKER_GONE:
            raise
        return True
    return False
