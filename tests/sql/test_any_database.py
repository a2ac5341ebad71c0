"""DuckDB stands for every database that is reached through SQLAlchemy alone. SQL Server and Oracle only compile."""

import pickle
from datetime import date
from decimal import Decimal

import pytest
import sqlalchemy as sa
from sqlalchemy.dialects import mssql, oracle

from cashcast.errors import InputError
from cashcast.events import Event, events_from_frame
from cashcast.results import VIEWED
from cashcast.sql import DatabaseError, Store, TableSource, copying, portable, read_table
from cashcast.sql.relations import SourceColumns
from cashcast.sql.statements import check_single
from tests.servers import engine, execute
from tests.sql.samples import AWKWARD_IDS, finish, frame, rows_in, rows_of, whole_run


def fill(url, definition, rows):
    with engine(url).begin() as connection:
        connection.exec_driver_sql(f"CREATE TABLE {definition}")
        marks = ", ".join("?" * len(rows[0]))
        connection.exec_driver_sql(f"INSERT INTO {definition.partition(' (')[0]} VALUES ({marks})", rows)


def test_ids_and_numbers_come_back_exactly_whatever_the_collation_and_the_fetches(duckdb_url, monkeypatch):
    monkeypatch.setattr(portable, "_ROWS_A_FETCH", 3)
    monkeypatch.setattr(portable, "_MOST_LISTED", 2)
    rows = sorted((name, f"2024-01-0{day}", day / 3, name.upper()) for name in AWKWARD_IDS for day in (1, 2))
    execute(duckdb_url, "CREATE SCHEMA core")
    fill(duckdb_url, 'core.cash (series_id TEXT COLLATE NOCASE, date DATE, "100% :v" DOUBLE, "Select" TEXT)', rows)
    source = TableSource(duckdb_url, table="core.CASH", value="100% :v", levels=["select"])
    assert rows_of(source, size=2) == rows_of(pickle.loads(pickle.dumps(source))) == rows
    elsewhere = pickle.loads(pickle.dumps(source.parts(5)))
    assert sorted(row for part in elsewhere for row in rows_in(part.read(date(2024, 1, 1)))) == rows[::2]


def test_a_query_with_times_decimals_uptime_and_bad_rows(duckdb_url):
    times = ["2024-03-30 23:30:00+00", "2024-03-31 12:00:00+00", "2024-03-31 23:30:00+00", None]
    rows = [(7, time, Decimal("-20.25"), 50) for time in times] + [(None, times[0], 1, 1)]
    fill(duckdb_url, "cash (atm INTEGER, date TIMESTAMPTZ, value DECIMAL(9, 2), up INTEGER)", rows)
    query = "WITH c AS (FROM cash) SELECT *, atm::TEXT AS series_id FROM c WHERE ':x;)' LIKE '%:x%' -- it's all\n;"
    (part,) = TableSource(duckdb_url, query=query, timezone="Europe/London", negate=True, uptime="up").parts(9)
    read = part.read(None)
    assert rows_in(read) == [("7", day, 20.25) for day in ("2024-03-30", "2024-03-31", "2024-04-01")]
    assert list(read.covariates["uptime"]) == [0.5] * 3
    assert [notice.kind for notice in read.notices] == ["choice", "set_aside", "set_aside", "choice"]


def test_mistakes_are_named_and_nothing_is_created(duckdb_url, tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        TableSource(duckdb_url, table="cash")
    with pytest.raises(InputError, match=r"store cannot be in duckdb.*copy_db"):
        Store.open(duckdb_url)
    assert not list(tmp_path.iterdir())
    fill(duckdb_url, "events (name TEXT, date DATE)", [("fair", "2024-05-01")])
    assert events_from_frame(read_table(duckdb_url, "Events")) == (Event("fair", date(2024, 5, 1)),)
    for options, words in [
        ({"table": "evnts"}, "Did you mean 'events'"),
        ({"table": "events", "id": "nme"}, "Did you mean 'name'"),
        ({"query": "SELECT * FROM absent"}, "cannot be read.*absent"),
        ({"query": "SELECT 1) AS a; COMMIT; DELETE FROM events; SELECT * FROM (SELECT 1"}, "several statements"),
    ]:
        with pytest.raises(InputError, match=words):
            TableSource(duckdb_url, **options)


@pytest.mark.parametrize(
    "query",
    [
        "SELECT 1; COMMIT",
        "SELECT 1 AS n) AS a DELETE FROM cash COMMIT SELECT * FROM (SELECT 1 AS n",
        "SELECT 'it\\'s'; DELETE FROM cash; SELECT 'a'",
        "SELECT $$'$$; DELETE FROM cash; SELECT $$'$$",
        "SELECT 1 AS [it's]; DELETE FROM cash; SELECT 1 AS [it's]",
        "SELECT 1 /* /* */ ' */; DELETE FROM cash; -- '",
    ],
)
def test_several_statements_are_found_however_a_database_quotes(query):
    with pytest.raises(InputError, match="several statements"):
        check_single(query)


@pytest.mark.parametrize(
    ("dialect", "columns", "table", "alias"),
    [
        (mssql.dialect(), "[ATM Id], level, date, value", "bank.dbo.cash", ") AS source"),
        (oracle.dialect(), '"ATM Id", "level", "date", value', '"bank.dbo".cash', ") source"),
    ],
)
def test_the_statements_compile_for_sql_server_and_oracle(dialect, columns, table, alias):
    def sql(statement):
        return " ".join(str(statement.compile(dialect=dialect, compile_kwargs={"render_postcompile": True})).split())

    names = SourceColumns("ATM Id", ("level",), "date", ("value",))
    inner = "SELECT * FROM cash WHERE at > '12:00'"
    relations = {sa.table("cash", schema="bank.dbo"): table, portable.portable_query(inner): f"( {inner} {alias}"}
    for relation, text in relations.items():
        assert sql(portable.no_rows(relation)) == f"SELECT * FROM {text} WHERE 0 = 1"
        layout, key = portable.PortableReader(relation, names), columns.partition(",")[0]
        assert list(map(sql, layout.queries(None))) == [f"SELECT {columns} FROM {text} ORDER BY {key}"]
        assert [sql(query).partition(" IN ")[2].count(":") for query in layout.queries(range(1500))] == [1000, 500]
    copied = copying.copied_tables()[1]["series"]
    assert "node NVARCHAR" in sql(sa.schema.CreateTable(copied))
    assert sql(copied.insert()).startswith("INSERT INTO cashcast_latest_series (copy_row, ")


@pytest.mark.parametrize("kind", ["duckdb", "sqlite", "postgres", "mariadb"])
def test_the_copy_is_the_views_and_is_replaced_whole_or_not_at_all(kind, request, tmp_path):
    def copied(name, columns="*"):
        return execute(url, f"SELECT {columns} FROM cashcast_latest_{name} ORDER BY copy_row")

    url, path = request.getfixturevalue(f"{kind}_url"), tmp_path / "store.db"
    store = Store.open(path)
    whole_run(store)
    assert store.copy_views(url) == 6
    execute(url, "ALTER TABLE cashcast_latest_drivers DROP COLUMN payday")
    run_id = store.start_run("forecast", {})
    store.save(run_id, {name: frame(name, AWKWARD_IDS) for name in VIEWED})
    finish(store, run_id)
    store.copy_views(url)
    columns = "node, date, weekday, payday, run_id, as_of"
    shown = execute(f"sqlite:///{path}", f"SELECT {columns} FROM latest_drivers")
    assert sorted(tuple(map(str, row)) for row in copied("drivers", columns)) == sorted(
        tuple(map(str, row)) for row in shown
    )
    before = copied("forecasts")
    assert len(before) == len(AWKWARD_IDS)

    whole_run(store)
    execute(f"sqlite:///{path}", f"DROP VIEW latest_{VIEWED[-1]}")
    with pytest.raises(DatabaseError, match=r"store\.db"):
        store.copy_views(url)
    assert copied("forecasts") == before
