"""Give a SQLite store the order book of a year, in which each machine had a visit a week."""

import sqlite3
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from cashcast.book import ORDER_COLUMNS

_YEAR, _WEEK = 365, 7


def add_a_year(store: Path, machines: pd.DataFrame) -> int:
    """The store has had one plan, of these `machines`. Returns the number of orders.

    The next plan has an ordinary morning's work: a seventh of the machines were due a visit on the last day, which it
    must read from the balances, and another seventh are due one today.
    """
    with closing(sqlite3.connect(store)) as connection, connection:
        ((last, terms_id),) = connection.execute("SELECT max(date), max(terms_id) FROM cashcast_book_balances")
        today = date.fromisoformat(last) + timedelta(days=1)
        paid = dict(connection.execute("SELECT series_id, value FROM cashcast_observations WHERE date = ?", [last]))
        fleet = [
            (name, capacity, min(balance + (paid.get(name) or 0), capacity))
            for name, balance, capacity in machines[["series_id", "balance", "capacity"]].to_numpy().tolist()
        ]
        for age in range(_YEAR, -1, -1):
            day, eve = (str(today - timedelta(days=back)) for back in (age, age + 1))
            visited = fleet[age % _WEEK :: _WEEK]
            _add_orders(connection, day, eve, visited, is_delivered=age > 1)
            if age:
                emptied = {name for name, *_ in visited}
                rows = [(eve, name, 0 if name in emptied else cash, most, terms_id) for name, most, cash in fleet]
                connection.executemany("INSERT INTO cashcast_book_balances VALUES (?, ?, ?, ?, NULL, ?)", rows)
        columns = ", ".join(ORDER_COLUMNS)
        changes = f"INSERT INTO cashcast_book_changes (changed_at, {columns})"
        return connection.execute(f"{changes} SELECT datetime(date), {columns} FROM cashcast_book").rowcount


def _add_orders(
    connection: sqlite3.Connection, day: str, eve: str, machines: list[tuple[str, float, float]], is_delivered: bool
) -> None:
    outcome = "'delivered', 'balances', :day, :load" if is_delivered else "'sent', 'plan', NULL, NULL"
    connection.executemany(
        "INSERT INTO cashcast_book (order_id, series_id, order_date, date, load, planned_date, planned_load, kind, "
        "late, doubt_days, status, changed_by, delivered_on, delivered_load) "
        "VALUES ((SELECT ifnull(max(order_id), 0) + 1 FROM cashcast_book), :id, :eve, :day, :load, :day, :load, "
        f"'planned', 0, 0, {outcome})",
        [{"id": name, "eve": eve, "day": day, "load": load} for name, _, load in machines],
    )
