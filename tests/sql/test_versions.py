import re
import subprocess
import sys

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from cashcast.errors import InputError
from cashcast.sql import Store, schema
from cashcast.sql.versions import MIGRATIONS
from tests.promises.surface import BOOKKEEPING
from tests.servers import engine, execute
from tests.sql.samples import batch, rows_of, whole_run

# Imports first, then waits for a line, so that several processes can be let go together.
OPEN = """
import sys, alembic.command
from cashcast.sql import Store
print(flush=True)
for url in sys.stdin:
    print(Store.open(url.strip(), None if url.startswith("sqlite") else "fresh_store").has_history(), flush=True)
"""


def names(url):
    with engine(url).connect() as connection:
        inspector = sa.inspect(connection)
        return {*inspector.get_table_names(), *inspector.get_view_names()}


def test_the_migrations_build_the_schema_that_the_code_expects(store, database_url):
    assert ScriptDirectory(str(MIGRATIONS)).get_heads() == [schema.REVISION]
    assert names(database_url) == {*schema.metadata.tables, *schema.VIEWS, schema.VERSION_TABLE}
    with engine(database_url).connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": schema.VERSION_TABLE})
        assert compare_metadata(context, schema.metadata) == []
        inspector = sa.inspect(connection)
        for name, table in schema.metadata.tables.items():
            assert name.startswith("cashcast_")
            assert inspector.get_pk_constraint(name)["constrained_columns"] == table.primary_key.columns.keys() != []


def test_looking_creates_nothing(database_url, tmp_path):
    assert not Store.exists(database_url)
    with pytest.raises(InputError, match="no store"):
        Store.open(database_url, create=False)
    assert not list(tmp_path.iterdir())
    assert not names(database_url)


def test_a_newer_store_is_refused_untouched(store, database_url, tmp_path):
    execute(database_url, "UPDATE cashcast_alembic_version SET version_num = '0999'", "DROP VIEW latest_series")
    before = names(database_url), [path.read_bytes() for path in tmp_path.iterdir()]
    with pytest.raises(InputError, match="newer version"):
        Store.open(database_url)
    assert (names(database_url), [path.read_bytes() for path in tmp_path.iterdir()]) == before
    assert execute(database_url, "SELECT * FROM cashcast_alembic_version") == [("0999",)]


def test_someone_elses_table_or_view_is_never_altered(database_url):
    execute(database_url, "CREATE TABLE cashcast_runs (n INTEGER)", "CREATE VIEW latest_series AS SELECT 1 AS n")
    with pytest.raises(InputError, match="already has cashcast_runs, latest_series"):
        Store.open(database_url)
    assert names(database_url) == {"cashcast_runs", "latest_series"}
    assert execute(database_url, "SELECT * FROM latest_series") == [(1,)]


def test_a_shared_sqlite_file_keeps_its_journal_mode(sqlite_url, tmp_path):
    execute(sqlite_url, "CREATE TABLE mine (n INTEGER)")
    whole_run(Store.open(sqlite_url))
    assert execute(sqlite_url, "PRAGMA journal_mode") == [("delete",)]
    whole_run(Store.open(tmp_path / "own?#%20.db"))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bank.db", "own?#%20.db"]


def test_a_schema_keeps_the_store_apart(server_url):
    execute(server_url, "CREATE TABLE latest_forecasts (n INTEGER)")
    name = 'Cash "Plans" 100%'
    assert not Store.exists(server_url, name)
    store = Store.open(server_url, name)
    for value in (1, 2):
        store.ingest([batch([("a", "2024-01-01", value)])], ())
    assert rows_of(Store.open(server_url, name, create=False).source()) == [("a", "2024-01-01", 2)]
    assert len(store.read("forecasts", whole_run(store).id)) == 2
    quoted = f"`{name}`" if server_url.startswith("mariadb") else '"Cash ""Plans"" 100%"'
    assert execute(server_url, f"SELECT count(*) FROM {quoted}.latest_forecasts") == [(2,)]
    assert names(server_url) == {"latest_forecasts"}


def test_a_creation_that_mariadb_left_half_done_is_completed(mariadb_url):
    Store.open(mariadb_url)
    whole = names(mariadb_url)
    execute(
        mariadb_url, "DELETE FROM cashcast_alembic_version", "DROP TABLE cashcast_notices", "DROP VIEW latest_drivers"
    )
    assert whole_run(Store.open(mariadb_url)).published
    assert names(mariadb_url) == whole


@pytest.fixture(scope="module")
def openers():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with (
        subprocess.Popen([sys.executable, "-c", OPEN], **pipes) as one,
        subprocess.Popen([sys.executable, "-c", OPEN], **pipes) as other,
    ):
        assert one.stdout.readline() == other.stdout.readline() == "\n"
        yield one, other


def test_two_processes_may_create_a_store_at_once(database_url, openers):
    for process in openers:
        print(database_url, file=process.stdin)
    assert [process.stdout.readline() for process in openers] == ["False\n"] * 2


def test_the_manual_names_every_table_view_and_promised_column(pytestconfig):
    named = set(re.findall(r"\w+", (pytestconfig.rootpath / "docs" / "tables.md").read_text(encoding="utf-8")))
    public = [table for name, table in schema.metadata.tables.items() if name not in BOOKKEEPING]
    columns = {column.name for table in public for column in table.c}
    assert {*schema.metadata.tables, *schema.VIEWS, *columns} - named == set()
