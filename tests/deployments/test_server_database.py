import sqlite3
import subprocess
import sys
from contextlib import closing

from cashcast.deployments.internals import create_database

PREFECTS_OWN_WAY = """
import asyncio, gc
gc.disable()
from prefect.server.database import provide_database_interface
asyncio.run(provide_database_interface().create_db())
"""


def contents(path):
    """Every statement that would rebuild the file, ignoring the order of a table's constraints."""
    with closing(sqlite3.connect(path)) as database:
        return {frozenset(line.strip(" ,\t") for line in statement.splitlines()) for statement in database.iterdump()}


def test_the_short_cut_builds_the_database_that_prefect_would(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    with subprocess.Popen([sys.executable, "-c", PREFECTS_OWN_WAY]):
        create_database(tmp_path / "ours.db")
    assert contents(tmp_path / "ours.db") == contents(tmp_path / "prefect.db")
