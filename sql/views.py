"""The `latest_*` views, which show the published run. Migrations use this, so the views' form must never change.

A view in MariaDB runs with the rights of the account that made it, and fails once that account is dropped; or else with
its reader's, who then needs rights to the tables too. A new store's views are of the second kind. Older ones stay of
the first, since their readers may have rights to the views alone, and a run takes over any that has failed.
"""

from collections.abc import Iterable

import sqlalchemy as sa

from cashcast.sql.columns import ROW_ID
from cashcast.sql.database import Database
from cashcast.sql.dialects.base import quote

_MAKER_GONE = (1045, 1356, 1449)  # which of these MariaDB answers depends on our rights


def put_view(connection: sa.Connection, name: str, as_reader: bool) -> None:
    """Columns added to the table after its key come last, since PostgreSQL replaces a view only by a longer one."""
    table, view = f"cashcast_{name}", f"latest_{name}"
    names = [column["name"] for column in sa.inspect(connection).get_columns(table) if column["name"] != "run_id"]
    columns = ", ".join(
        "run.run_id, run.as_of" if each == ROW_ID else f"result.{quote(connection, each)}" for each in names
    )
    if connection.dialect.name == "sqlite":  # which has no grants, and finds a view by its name each time
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {view}")
        create = f"CREATE VIEW {view}"
    elif connection.dialect.name == "mysql":
        create = f"CREATE OR REPLACE SQL SECURITY {'INVOKER' if as_reader else 'DEFINER'} VIEW {view}"
    else:  # which would forget options that the view was given, such as security_invoker
        options = connection.scalar(sa.text(f"SELECT reloptions FROM pg_class WHERE oid = to_regclass('{view}')"))
        create = f"CREATE OR REPLACE VIEW {view}" + (f" WITH ({', '.join(options)})" if options else "")
    connection.exec_driver_sql(
        f"{create} AS SELECT {columns} FROM {table} result JOIN cashcast_runs run ON run.run_id = result.run_id "
        "WHERE result.run_id = (SELECT run_id FROM cashcast_publication WHERE id = 1)"
    )


def runs_as_reader(connection: sa.Connection) -> bool:
    """Whether this store's views in MariaDB are of the second kind."""
    query = (
        "SELECT security_type FROM information_schema.views "
        "WHERE table_schema = DATABASE() AND table_name = 'latest_forecasts'"
    )
    return connection.dialect.name == "mysql" and connection.scalar(sa.text(query)) == "INVOKER"


def mend(database: Database, names: Iterable[str]) -> None:
    if not database.dialect.views_need_their_maker:
        return
    with database.writing() as connection:
        for name in names:
            try:
                connection.exec_driver_sql(f"SELECT 1 FROM latest_{name} LIMIT 0")
            except sa.exc.OperationalError as error:
                if error.orig is None or error.orig.args[0] not in _MAKER_GONE:
                    raise
                put_view(connection, name, as_reader=False)
