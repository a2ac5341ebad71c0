import sqlite3
from contextlib import closing
from datetime import date, timedelta

import pytest

from tests.commands import cashcast

__all__ = ["cashcast"]


@pytest.fixture
def warehouse(tmp_path):
    """A SQLite file with the table that the example config and prefect.yaml name."""
    path = tmp_path / "warehouse.db"
    days = [date.today() - timedelta(days=age) for age in range(1, 90)]
    rows = [(f"atm{n}", str(day), 100 * n + day.day, "north", "leeds") for n in (1, 2, 3) for day in days]
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("create table withdrawals (atm_id, business_date, amount, region, city)")
        database.executemany("insert into withdrawals values (?, ?, ?, ?, ?)", rows)
    return path
