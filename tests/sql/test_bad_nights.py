"""A source that changes, hangs or times out, and a store that turns read-only."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from datetime import date

import pytest

from cashcast.errors import InputError, RunError
from cashcast.settings.operations import Settings
from cashcast.sql import DatabaseError, SourceChangedError, Store, TableSource, is_transient
from cashcast.tasks import time_limit
from tests.servers import account, execute
from tests.sql.samples import make_table, rows_in, whole_run

ROWS = [(name, "2024-01-01", 1) for name in "abcd"]
BUSY = {
    "pos": "SELECT 1 FROM pg_stat_activity WHERE query LIKE 'FETCH%' AND state = 'active'",
    "mar": "SELECT 1 FROM information_schema.processlist WHERE state = 'User sleep'",
}
ENDLESS = "(WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n) > 0"


def hanging(url):
    """A source whose names are found at once, and whose rows never come."""
    execute(url, "CREATE TABLE cash (series_id TEXT, date DATE, value REAL)", "INSERT INTO cash VALUES ('a', NULL, 1)")
    wait = {"pos": "pg_sleep(600) IS NOT NULL", "mar": "SLEEP(600) = 0"}.get(url[:3], ENDLESS)
    return TableSource(url, query=f"SELECT * FROM cash WHERE {wait}")


@pytest.mark.parametrize("relation", [{"table": "indexed"}, {"table": "cash"}, {"query": "SELECT * FROM cash"}])
def test_series_that_vanish_after_they_were_listed_are_waited_for(database_url, relation):
    rows = [*ROWS, ("late", "2024-06-01", 1)]
    make_table(database_url, rows, name=(table := relation.get("table", "cash")), indexed=table == "indexed")
    parts = TableSource(database_url, **relation).parts(2)
    execute(database_url, f"DELETE FROM {table} WHERE series_id = 'b'")
    for until in (date(2024, 2, 1), None):
        with pytest.raises(SourceChangedError, match="1 series have no rows now, such as 'b'") as caught:
            parts[0].read(until)
    assert is_transient(caught.value)
    execute(database_url, f"INSERT INTO {table} VALUES ('b', '2024-01-01', 1)")
    assert [row for part in parts for row in rows_in(part.read(date(2024, 2, 1)))] == ROWS


def test_a_query_cannot_break_out_and_commit(database_url):
    make_table(database_url, ROWS)
    query = "SELECT * FROM cash) AS a; COMMIT; DELETE FROM cash; COMMIT; SELECT * FROM (SELECT * FROM cash"
    with pytest.raises(InputError, match="one SELECT statement"):
        TableSource(database_url + "?client_flag=65536" * database_url.startswith("mariadb"), query=query).parts(1)
    assert execute(database_url, "SELECT count(*) FROM cash") == [(4,)]


@pytest.mark.parametrize("kind", ["sqlite", "postgres", "mariadb", "duckdb"])
def test_the_time_limit_fails_a_hanging_query_and_ends_it_on_the_server(kind, request):
    source = hanging(url := request.getfixturevalue(f"{kind}_url"))
    with time_limit.time_limit(Settings(timeout_minutes=0.005)), pytest.raises(RunError, match="time limit") as caught:
        source.parts(1)
    assert not is_transient(caught.value)
    assert url[:3] not in BUSY or not execute(url, BUSY[url[:3]])


def test_a_cancelled_run_ends_the_queries_of_its_threads(server_url):
    def cancelled():
        with time_limit.time_limit(Settings(timeout_minutes=0)):
            started.append(threads.submit(copy_context().run, source.parts, 1))
            while not execute(server_url, BUSY[server_url[:3]]):
                time.sleep(0.05)
            raise KeyboardInterrupt

    source, started = hanging(server_url), []
    with ThreadPoolExecutor() as threads, pytest.raises(KeyboardInterrupt):
        cancelled()
    assert isinstance(started[0].exception(), RunError)
    assert not execute(server_url, BUSY[server_url[:3]])


def test_the_time_limit_ends_a_wait_that_is_no_query(monkeypatch):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread has an alarm")
    monkeypatch.setattr(time_limit, "_GRACE_SECONDS", 0.1)
    with pytest.raises(RunError, match="time limit"), time_limit.time_limit(Settings(timeout_minutes=0.001)):
        time.sleep(600)


def test_a_statement_that_times_out_is_not_the_users_fault(server_url):
    hanging(server_url)
    postgres = server_url.startswith("postgres")
    limit = "options=-c%20statement_timeout%3D300" if postgres else "init_command=SET%20max_statement_time%3D0.3"
    wait = "pg_sleep(600) IS NOT NULL" if postgres else "SLEEP(600) = 0"
    with pytest.raises(DatabaseError, match=r"timeout|max_statement_time") as caught:
        TableSource(f"{server_url}?{limit}", query=f"SELECT * FROM cash WHERE {wait}").parts(1)
    assert is_transient(caught.value)


def test_a_store_that_is_read_only_for_a_while_can_be_retried(server_url):
    postgres, name = server_url.startswith("postgres"), server_url.rpartition("/")[2]
    switch = f"ALTER DATABASE {name} SET default_transaction_read_only =" if postgres else "SET GLOBAL read_only ="
    admin = server_url.replace(name, "postgres") if postgres else server_url
    store = Store.open(server_url if postgres else account(server_url, "ALL ON *"))
    execute(admin, f"{switch} ON")
    try:
        with pytest.raises(DatabaseError, match=r"read.only") as caught:
            store.start_run("forecast", {})
    finally:
        execute(admin, f"{switch} OFF")
    assert is_transient(caught.value)
    assert whole_run(store).published
