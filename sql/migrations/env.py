"""Run by Alembic, inside the transaction that `versions.upgrade` has opened."""

from typing import Any

import sqlalchemy as sa
from alembic import context

from cashcast.sql.columns import row_id
from cashcast.sql.schema import VERSION_TABLE


def _with_key(connection: sa.Connection, statement: Any, rows: Any, row: Any, options: Any) -> tuple[Any, ...]:
    """A server may refuse a table with no key, so those of the first migration get the second's from the start."""
    if isinstance(statement, sa.schema.CreateTable) and not statement.element.primary_key:
        table = statement.element.to_metadata(sa.MetaData())
        table.append_column(row_id())
        statement = sa.schema.CreateTable(table, if_not_exists=True)
    return statement, rows, row


_given = context.config.attributes
sa.event.listen(_given["connection"], "before_execute", _with_key, retval=True)
context.configure(connection=_given["connection"], version_table=VERSION_TABLE, is_new=_given["is_new"])
with context.begin_transaction():
    context.run_migrations()
