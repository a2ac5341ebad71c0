import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

from cashcast.errors import InputError
from cashcast.events import Event, events_from_frame
from cashcast.sql import TableSource, layout, read_table, spool
from tests.servers import PASSWORD, execute
from tests.sql.samples import AWKWARD_IDS, PLAIN, make_table, rows_in, rows_of


@contextmanager
def statements():
    seen = []

    def record(connection, cursor, statement, *_):
        seen.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", record)
    yield seen
    sa.event.remove(sa.Engine, "before_cursor_execute", record)


@pytest.mark.parametrize("indexed", [True, False])
def test_ids_stay_exact_under_a_collation_that_ignores_case_and_spaces(database_url, indexed):
    text = "VARCHAR(255)"
    if database_url.startswith("sqlite"):
        text = "TEXT COLLATE NOCASE"
    elif database_url.startswith("postgres"):
        execute(database_url, "CREATE EXTENSION citext")
        text = "citext"
    random = np.random.default_rng(0)
    rows = sorted((name, f"2024-01-0{day}", random.normal(), name.upper()) for name in AWKWARD_IDS for day in (1, 2))
    rows += [("🧾", "2024-01-01", 1, "north"), ("🧾", "2024-01-02", 1, "NORTH")]
    make_table(database_url, rows, {**PLAIN, "series_id": text, "region": text}, indexed=indexed)
    source = TableSource(database_url, table="cash", levels=["region"])
    rows[-2] = (*rows[-2][:3], "NORTH")
    assert rows_of(source, size=2) == rows
    copies = pickle.loads(pickle.dumps(source.parts(5)))
    assert sorted(row for part in copies for row in rows_in(part.read(None))) == rows
    assert PASSWORD not in f"{source} {source!r} {copies}"


def test_hostile_names_are_only_names(database_url):
    names = ['id"; DROP TABLE x; --', "the `day` :when", "100%s of it?", "select"]
    table = "Cash.Paid'; --%"
    columns = dict(zip(names, ["INTEGER", "VARCHAR(30)", "DECIMAL(12, 2)", "DECIMAL(5, 2)"], strict=True))
    make_table(database_url, [(7, "2024-01-01", "1234.50", 3), (70, "2024-01-02 00:00:00", "0.10", 4)], columns, table)
    source = TableSource(database_url, table=table, id=names[0], date=names[1], value=names[2], levels=names[3:])
    assert rows_of(source) == [("7", "2024-01-01", 1234.5, "3"), ("70", "2024-01-02", 0.1, "4")]
    assert rows_of(source, size=1, until=date(2024, 1, 1)) == [("7", "2024-01-01", 1234.5, "3")]


def test_a_view_a_query_and_a_name_in_another_case_or_with_its_schema(database_url):
    rows = [("a:b", "2024-01-01", 1), ("b", "2024-01-01", 2)]
    make_table(database_url, rows)
    execute(database_url, "CREATE VIEW paid AS SELECT * FROM cash")
    schema = {"sql": "main", "pos": "public", "mar": database_url.rpartition("/")[2]}[database_url[:3]]
    for table in ("paid", "CASH", f'{schema}."cash"'):
        assert rows_of(TableSource(database_url, table=table, id="Series_ID"), size=1) == rows
    query = "WITH c AS (SELECT * FROM cash) SELECT * FROM c WHERE series_id LIKE '%:b' -- why?\nORDER BY 1; -- done\n"
    assert rows_of(TableSource(database_url, query=query)) == rows[:1]


def test_what_cannot_be_found_is_named_with_the_nearest(database_url):
    make_table(database_url, [])
    for options, words in [
        ({"table": "cahs"}, "Did you mean 'cash'"),
        ({"table": "nowhere.cash"}, "Unknown schema 'nowhere'"),
        ({"table": "cash", "value": "vaule"}, "Did you mean 'value'"),
        ({"table": "cash", "levels": ["region"]}, "Unknown column 'region'"),
        ({"table": "cash", "value": "date"}, "--date and --value both name the column 'date'"),
        ({"table": "cash", "timezone": "Europe/Londn"}, "Europe/London"),
        ({"query": "SELECT * FROM cahs"}, "cannot be read.*cahs"),
        ({"table": "cash"}, "no rows"),
        ({}, "either a table or a query"),
    ]:
        with pytest.raises(InputError, match=words):
            TableSource(database_url, **options).parts(1)


def test_a_missing_file_is_not_created_and_a_present_one_not_changed(sqlite_url, tmp_path):
    with pytest.raises(InputError, match="no SQLite file"):
        TableSource(sqlite_url, table="cash")
    assert not list(tmp_path.iterdir())
    make_table(sqlite_url, [("a", "2024-01-01", 1)])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert rows_of(TableSource(sqlite_url, table="cash"))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_query_cannot_write(database_url):
    make_table(database_url, [("a", "2024-01-01", 1)])
    execute(database_url, "CREATE TABLE audit (n INTEGER)", "INSERT INTO audit VALUES (1)")
    queries = ["DELETE FROM audit", "SELECT * FROM cash; DELETE FROM audit"]
    if not database_url.startswith("sqlite"):
        body = {
            "pos": "LANGUAGE sql AS 'DELETE FROM audit; SELECT 1'",
            "mar": "BEGIN DELETE FROM audit; RETURN 1; END",
        }
        execute(database_url, f"CREATE FUNCTION wipe() RETURNS INTEGER {body[database_url[:3]]}")
        queries.append("SELECT * FROM cash WHERE wipe() = 1")
    for query in queries:
        with pytest.raises(InputError, match="cannot be read"):
            rows_of(TableSource(database_url, query=query))
    assert execute(database_url, "SELECT n FROM audit") == [(1,)]


@pytest.mark.parametrize("size", [1, 10])
def test_bad_rows_are_set_aside_and_the_rest_is_read(database_url, size):
    rows = [
        ("a", "2024-01-01", "1.5", "north"),
        ("a", "2024-01-02", "lots", "south"),
        ("a", "2024-01-03", None, None),
        ("a", "2024-02-30", "1", None),
        ("a", None, "1", None),
        ("a", "1900-01-01", "1", None),
        (None, "2024-01-01", "1", None),
        ("b", "2024-01-01", "1", "north"),
        ("b", "2024-01-01", "2", "north"),
        ("c", "2024-01-01", "1\x1f2", "north"),
        ("d", "2024-01-01", "N/A", "north"),
    ]
    make_table(database_url, rows, dict.fromkeys([*PLAIN, "region"], "VARCHAR(20)"), indexed=True)
    reads = [
        part.read(date(2024, 6, 1)) for part in TableSource(database_url, table="cash", levels=["region"]).parts(size)
    ]
    assert [row for read in reads for row in rows_in(read)] == [
        ("a", "2024-01-01", 1.5, "south"),
        ("a", "2024-01-02", None, "south"),
        ("a", "2024-01-03", None, "south"),
        ("b", "2024-01-01", None, "north"),
        ("d", "2024-01-01", None, "north"),
    ]
    said = " ".join(notice.message for read in reads for notice in read.notices)
    for words in ("'lots'", "1 more: the date is missing", "1900", "id is missing", "different values", "series 'c'"):
        assert words in said


def test_times_are_summed_by_their_local_day(database_url):
    kind = {"sql": "TEXT", "pos": "TIMESTAMPTZ", "mar": "TIMESTAMP NULL"}[database_url[:3]]
    zone = "" if kind == "TIMESTAMP NULL" else "+00:00"
    times = ["2024-03-30 23:30:00", "2024-03-31 12:00:00", "2024-03-31 12:00:00", "2024-03-31 23:30:00"]
    make_table(database_url, [("a", time + zone, 20) for time in times], {**PLAIN, "date": kind})
    assert [row[1:] for row in rows_of(TableSource(database_url, table="cash"))] == [
        ("2024-03-30", 20),
        ("2024-03-31", 60),
    ]
    (part,) = TableSource(database_url, table="cash", timezone="Europe/London").parts(1)
    assert part.read(None).transactions
    assert [row[2] for row in rows_in(part.read(None))] == [20, 40, 20]
    samoa = TableSource(database_url, table="cash", timezone="Pacific/Pago_Pago")
    assert rows_of(samoa, until=date(2024, 3, 30)) == [("a", "2024-03-30", 20)]


def test_postgres_types_and_habits(postgres_url):
    name = postgres_url.rpartition("/")[2]
    execute(
        postgres_url,
        f"ALTER DATABASE {name} SET DateStyle = German",
        f"ALTER DATABASE {name} SET extra_float_digits = -10",
    )
    key = "0a0a0a0a-0000-0000-0000-000000000000"
    columns = {"u": "UUID", "c": "CHAR(9)", "date": "DATE", "m": "MONEY", "r": "REAL", "d": "FLOAT8"}
    make_table(postgres_url, [(key, "atm", day, "1234.5", 0.1, 1 / 3) for day in ("2024-01-02", "infinity")], columns)
    for series, value, expected in ("u", "m", (key, 1234.5)), ("c", "r", ("atm", 0.1)), ("c", "d", ("atm", 1 / 3)):
        ((found, day, amount),) = rows_of(TableSource(postgres_url, table="cash", id=series, value=value))
        assert (day, (found, amount)) == ("2024-01-02", expected)


def test_mariadb_types_and_habits(mariadb_url):
    execute(
        mariadb_url,
        "CREATE TABLE cash (series_id ENUM('Zürich', 'atm') CHARACTER SET latin1, date DATETIME(6), value FLOAT)",
        "INSERT INTO cash VALUES ('Zürich', '2024-01-02', 1234567), ('atm', '0000-00-00', 1), ('atm', '2024-01-02', 2)",
    )
    assert rows_of(TableSource(mariadb_url, table="cash")) == [
        ("Zürich", "2024-01-02", 1234567),
        ("atm", "2024-01-02", 2),
    ]


def test_sqlite_cells_of_mixed_types(sqlite_url):
    rows = [
        (7, 20240101, 1),
        ("7", "2024-01-02", "2.5"),
        (7.0, "2024/01/03", 0.1 + 0.2),
        ("007", "2024-01-01", "5 notes"),
    ]
    make_table(sqlite_url, rows, dict.fromkeys(PLAIN, ""), indexed=True)
    assert rows_of(TableSource(Path(sqlite_url.removeprefix("sqlite:///")), table="cash"), 1, date(2024, 1, 3)) == [
        ("007", "2024-01-01", None),
        ("7", "2024-01-01", 1),
        ("7", "2024-01-02", 2.5),
        ("7", "2024-01-03", 0.1 + 0.2),
    ]


def test_filters_reach_the_database_and_scans_do_not_grow_with_the_parts(database_url):
    def queries(**relation):
        parts = TableSource(database_url, **relation).parts(2)
        with statements() as seen, ThreadPoolExecutor(3) as pool:
            reads = list(pool.map(lambda part: part.read(date(2024, 1, 15)), parts))
        assert [row for read in reads for row in rows_in(read)] == rows[::2]
        assert rows_in(parts[0].read(None)) == rows[:4]
        return [statement for statement in seen if "< '2024-01-18'" in statement]

    rows = [(f"atm{number:02}", f"2024-0{month}-01", number) for number in range(12) for month in (1, 2)]
    make_table(database_url, rows)
    make_table(database_url, rows, name="indexed", indexed=True)
    assert [" IN (" in query for query in queries(table="indexed")] == [True] * 6
    assert 1 <= len(queries(table="cash")) <= 4
    assert len(queries(query="SELECT * FROM cash")) == 1


def test_a_part_may_pass_the_limit_on_parameters_and_is_unpacked_in_batches(sqlite_url, monkeypatch):
    monkeypatch.setattr(spool, "_ROWS_A_BATCH", 9)
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 100)
    monkeypatch.setattr(layout, "MOST_PARAMETERS", 7)
    rows = sorted((str(number), "2024-01-01", number) for number in range(30))
    make_table(sqlite_url, rows, indexed=True)
    assert rows_of(TableSource(sqlite_url, table="cash"), size=len(rows)) == rows


def test_events(database_url):
    columns = {"Name": "VARCHAR(20)", "date": "DATE", "node": "INTEGER"}
    make_table(database_url, [("payday", "2024-01-25", None), ("NA", "2024-02-01", 7)], columns, "events")
    assert set(events_from_frame(read_table(database_url, "events"))) == {
        Event("payday", date(2024, 1, 25)),
        Event("NA", date(2024, 2, 1), "7"),
    }
    with pytest.raises(InputError, match="Did you mean 'events'"):
        events_from_frame(read_table(database_url, "event"))
