"""Whatever breaks in the middle of a load, the views show the last whole run and the next run works."""

import resource
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
import sqlalchemy as sa

from cashcast.sql import DatabaseError, Store, is_transient
from cashcast.sql.dialects import DIALECTS, sqlite
from tests.servers import MariaDB, Postgres, execute, running
from tests.sql.samples import finish, frame, whole_run

ROOM = 2**24  # the size of one of PostgreSQL's log files

# Saves one chunk, and stops for good inside the transaction of the next.
STALL = """
import sys
from cashcast.sql import Store
from cashcast.sql.dialects import DIALECTS
from tests.sql.samples import frame

def stalling(insert):
    return lambda *arguments: (insert(*arguments), print(run_id, flush=True), sys.stdin.read())

store = Store.open(sys.stdin.readline().strip())
run_id = store.start_run("forecast", {})
store.save(run_id, {"forecasts": frame("forecasts", ["x"])})
for dialect in DIALECTS.values():
    dialect.insert = stalling(dialect.insert)
store.save(run_id, {"forecasts": frame("forecasts", ["y"])})
"""


def shown(url):
    return {
        run_id for name in ("forecasts", "series") for (run_id,) in execute(url, f"SELECT run_id FROM latest_{name}")
    }


def limit_file_size():
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (ROOM, ROOM))


class CrampedPostgres(Postgres):
    def install(self):
        super().install()
        self.options["preexec_fn"] = limit_file_size


class CrampedMariaDB(MariaDB):
    def install(self):
        super().install()
        self.options["preexec_fn"] = limit_file_size
        self.command += [
            "--innodb-file-per-table=1",
            "--innodb-autoextend-increment=1",
        ]  # or its own file leaps by 64 MB


@pytest.fixture(params=["sqlite", CrampedPostgres, CrampedMariaDB])
def cramped_url(request, sqlite_url):
    """A database whose files cannot grow past ROOM, which needs no root as a small file system would."""

    def cramp(connection, _):
        connection.execute(f"PRAGMA max_page_count = {ROOM // 4096}")

    if request.param == "sqlite":
        sa.event.listen(sa.Pool, "connect", cramp)
        yield sqlite_url
        sa.event.remove(sa.Pool, "connect", cramp)
    else:
        with running(request.param) as server:
            yield server.new_database()


def test_a_killed_run_is_marked_failed_and_a_live_one_is_not(store, database_url, pytestconfig):
    good = whole_run(store)
    live = store.start_run("forecast", {})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", STALL], cwd=pytestconfig.rootpath, **pipes) as process:
        print(database_url, file=process.stdin, flush=True)
        killed = int(process.stdout.readline())
        assert (store.runs()[0].status, shown(database_url)) == ("running", {good.id})
        process.kill()
    assert shown(database_url) == {good.id}
    assert list(store.read("forecasts", killed)["node"]) == ["x"]
    following = whole_run(store)
    assert shown(database_url) == {following.id}
    assert (store.run(killed).status, store.run(live).status) == ("failed", "running")
    assert "killed" in store.run(killed).error
    store.prune(0)
    assert store.read("forecasts", killed).empty


def test_a_restart_in_the_middle_of_a_load_can_be_retried(server, server_url, caplog, monkeypatch):
    def crashing(insert):
        return lambda *arguments: (insert(*arguments), server.crash())

    store = Store.open(server_url)
    good = whole_run(store)
    run_id = store.start_run("forecast", {})
    chunk = {table: frame(table) for table in ("forecasts", "series")}
    for dialect in map(type, DIALECTS.values()):
        monkeypatch.setattr(dialect, "insert", crashing(dialect.insert))
    try:
        with pytest.raises(DatabaseError) as lost:
            store.save(run_id, chunk)
        with pytest.raises(DatabaseError) as down:
            store.save(run_id, chunk)
    finally:
        monkeypatch.undo()
        server.start()
    assert is_transient(lost.value)
    assert is_transient(down.value)
    assert not caplog.records
    assert shown(server_url) == {good.id}
    store.save(run_id, chunk)
    finish(store, run_id)
    assert (shown(server_url), len(store.read("forecasts", run_id))) == ({run_id}, 2)


def test_a_locked_file_can_be_retried(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "_BUSY_SECONDS", 0.01)
    store = Store.open(tmp_path / "store.db")
    with closing(sqlite3.connect(tmp_path / "store.db")) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert store.runs() == []
        with pytest.raises(DatabaseError, match="locked") as caught:
            store.start_run("forecast", {})
    assert is_transient(caught.value)
    assert whole_run(store).published


def test_a_full_disk_fails_the_run_and_no_more(cramped_url):
    store = Store.open(cramped_url)
    good = whole_run(store)
    run_id = store.start_run("forecast", {})
    bulky = frame("notices", list(map(str, range(10_000)))).assign(message="x" * 1800)
    with pytest.raises(DatabaseError, match=r"full|too large") as caught:
        store.save(run_id, {"forecasts": frame("forecasts"), "notices": bulky})
    assert not is_transient(caught.value)
    store.fail_run(run_id, str(caught.value))
    assert (shown(cramped_url), store.run(run_id).status) == ({good.id}, "failed")
    assert store.read("forecasts", run_id).empty
    assert {whole_run(store).id} == shown(cramped_url)
