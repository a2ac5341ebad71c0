"""A store of the first release, as a bank's administrators would have left it."""

from contextlib import contextmanager
from itertools import cycle

import pytest
import sqlalchemy as sa
from alembic.migration import MigrationContext
from alembic.operations import Operations

from cashcast.results import COLUMNS
from cashcast.sql import Store, schema
from cashcast.sql.migrations.versions import v0001_first_store
from tests.servers import account, engine, execute
from tests.sql.samples import batch, whole_run


def first_release(url):
    """With one published run."""
    with engine(url).begin() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": schema.VERSION_TABLE})
        context._ensure_version_table()
        with Operations.context(context):
            v0001_first_store.upgrade()
    now = "'2024-04-01 02:00:00'"
    execute(
        url,
        f"INSERT INTO {schema.VERSION_TABLE} VALUES ('0001')",
        "INSERT INTO cashcast_runs (kind, status, started_at, as_of, levels, settings, version, machine, pid, "
        f"heartbeat_at) VALUES ('forecast', 'succeeded', {now}, '2024-03-30', '[]', '{{}}', '1.0.0', 'm', 1, {now})",
        "UPDATE cashcast_publication SET run_id = 1",
        "INSERT INTO cashcast_drivers VALUES (1, 'series', 'a', '2024-03-31', 1.5, 1, 1, 1, 1, NULL)",
        *["INSERT INTO cashcast_notices VALUES (1, 'choice', NULL, 'twice')"] * 2,
    )


@contextmanager
def forced_keys(mariadb_url):
    execute(mariadb_url, "SET GLOBAL innodb_force_primary_key = ON")
    try:
        yield
    finally:
        execute(mariadb_url, "SET GLOBAL innodb_force_primary_key = OFF")


def test_rows_grants_and_what_users_built_on_the_store_survive(database_url):
    first_release(database_url)
    execute(
        database_url,
        "CREATE VIEW mine AS SELECT node, weekday FROM latest_drivers",
        "CREATE VIEW mine_too AS SELECT message FROM cashcast_notices",
        "CREATE INDEX my_index ON cashcast_drivers (date)",
    )
    on_server = not database_url.startswith("sqlite")
    reader = account(database_url, "SELECT ON latest_drivers", "SELECT ON mine") if on_server else database_url
    (before,) = execute(reader, "SELECT * FROM latest_drivers")

    store = Store.open(database_url)

    added_since = len(COLUMNS["drivers"]) - list(COLUMNS["drivers"]).index("payday")
    assert execute(reader, "SELECT * FROM latest_drivers") == [(*before, *[None] * added_since)]
    assert execute(reader, "SELECT * FROM mine") == [("a", 1.5)]
    assert execute(database_url, "SELECT * FROM mine_too") == [("twice",)] * 2
    inspector = sa.inspect(engine(database_url))
    indexes = {index["name"] for index in inspector.get_indexes("cashcast_drivers")}
    assert indexes == {"my_index", "cashcast_drivers_by_run"}
    for name, table in schema.metadata.tables.items():
        assert {column["name"] for column in inspector.get_columns(name)} == set(table.c.keys())
        assert inspector.get_pk_constraint(name)["constrained_columns"] == table.primary_key.columns.keys()
    assert whole_run(store).published


ADDED_KEYS = {
    "postgresql": ["id BIGSERIAL PRIMARY KEY"],
    "mariadb": ["id BIGINT AUTO_INCREMENT PRIMARY KEY FIRST", "my_row_id BIGINT INVISIBLE AUTO_INCREMENT PRIMARY KEY"],
}


def give_numbered_keys(url, *tables):
    """As an administrator would, or MySQL's `sql_generate_invisible_primary_key`."""
    for table, key in zip(tables, cycle(ADDED_KEYS.get(url.partition(":")[0], [None]))):
        if key:
            execute(url, f"ALTER TABLE {table} ADD COLUMN {key}")
            continue
        ((create,),) = execute(url, f"SELECT sql FROM sqlite_master WHERE name = '{table}'")
        execute(
            url,
            "PRAGMA legacy_alter_table = ON",
            f"ALTER TABLE {table} RENAME TO unkeyed",
            f"{create.rstrip().removesuffix(')')}, id INTEGER PRIMARY KEY AUTOINCREMENT)",
            f"INSERT INTO {table} SELECT *, NULL FROM unkeyed",
            "DROP TABLE unkeyed",
        )


def test_tables_that_were_given_a_numbered_key_upgrade_and_the_views_do_not_show_it(database_url):
    def columns(view):
        return [column["name"] for column in sa.inspect(engine(database_url)).get_columns(view)]

    first_release(database_url)
    give_numbered_keys(database_url, "cashcast_drivers", "cashcast_forecasts", "cashcast_notices")
    before = {view: columns(view) for view in ("latest_drivers", "latest_forecasts")}

    store = Store.open(database_url)

    for view, names in before.items():
        later = [name for name in COLUMNS[view.removeprefix("latest_")] if name not in names]
        assert columns(view) == names + later
    assert execute(database_url, "SELECT id, node, weekday FROM cashcast_drivers") == [(1, "a", 1.5)]
    assert len(store.read("forecasts", whole_run(store).id)) == 2
    assert store.prune(1) == [1]


def test_a_published_postgres_store_can_be_pruned(postgres_url):
    first_release(postgres_url)
    execute(
        postgres_url, "CREATE PUBLICATION everything FOR ALL TABLES", "ALTER VIEW latest_drivers SET (security_barrier)"
    )
    store = Store.open(postgres_url)
    whole_run(store)
    assert store.prune(1) == [1]
    options = execute(postgres_url, "SELECT reloptions FROM pg_class WHERE relname = 'latest_drivers'")
    assert options == [(["security_barrier=true"],)]


def test_mariadb_may_insist_on_keys_and_lose_the_account_that_made_the_store(mariadb_url):
    maker, reader = account(mariadb_url, "ALL ON *"), account(mariadb_url, "SELECT ON *")
    with forced_keys(mariadb_url):
        store = Store.open(maker)
        for value in (1, 2):
            store.ingest([batch([("a", "2024-01-01", value)])], ())
        whole_run(store)
    execute(mariadb_url, f"DROP USER {sa.make_url(maker).username}")
    assert execute(reader, "SELECT count(*) FROM latest_forecasts") == [(2,)]


def test_an_upgraded_mariadb_store_takes_over_views_whose_maker_has_gone(mariadb_url):
    first_release(mariadb_url)
    maker, successor = account(mariadb_url, "ALL ON *"), account(mariadb_url, "ALL ON *")
    reader = account(mariadb_url, "SELECT ON latest_drivers")
    Store.open(maker)
    execute(mariadb_url, f"DROP USER {sa.make_url(maker).username}")
    Store.open(successor).mend_views()
    assert execute(reader, "SELECT node FROM latest_drivers") == [("a",)]


def test_a_view_of_the_users_with_the_name_of_a_new_one_stops_the_upgrade(sqlite_url):
    first_release(sqlite_url)
    execute(sqlite_url, "CREATE VIEW latest_patterns AS SELECT 1 AS n")
    with pytest.raises(ValueError, match="already has latest_patterns"):
        Store.open(sqlite_url)
    assert execute(sqlite_url, "SELECT * FROM latest_patterns") == [(1,)]
