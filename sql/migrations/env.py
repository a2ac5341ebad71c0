"""Run by Alembic, inside the transaction that `versions.upgrade` has opened."""

from alembic import context

from cashcast.sql.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
with context.begin_transaction():
    context.run_migrations()
