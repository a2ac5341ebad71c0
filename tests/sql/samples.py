"""Small histories and results for the tests of the store."""

from datetime import date

import numpy as np
import pandas as pd

from cashcast.frames import observations_from_frame
from cashcast.frequency import Frequency, day_date
from cashcast.results import COLUMNS
from cashcast.settings.columns import HistoryColumns
from tests.servers import engine

AS_OF = date(2024, 3, 31)
AWKWARD_IDS = (
    *("007", "7", "7.0", "NA", "null", "total", "a/b", "Zürich", "Zurich", "atm", "ATM", "atm ", " atm", "🏧", "🏦"),
    *("x'; drop table runs;--", "100%s", "?", ":id", "back\\slash", "tab\tand\nline", "\x1f!", "é" * 255),
)
PLAIN = {"series_id": "VARCHAR(255)", "date": "DATE", "value": "DOUBLE PRECISION"}


def make_table(url, rows, columns=PLAIN, name="cash", indexed=False):
    with engine(url).begin() as connection:
        quote = connection.dialect.identifier_preparer.quote_identifier
        charset = " CHARACTER SET utf8mb4" if url.startswith("mariadb") else ""
        definitions = ", ".join(f"{quote(column)} {kind}" for column, kind in columns.items())
        connection.exec_driver_sql(f"CREATE TABLE {quote(name)} ({definitions}){charset}")
        if indexed:
            connection.exec_driver_sql(f"CREATE INDEX by_id ON {quote(name)} ({quote(next(iter(columns)))})")
        marks = ", ".join(["?" if url.startswith("sqlite") else "%s"] * len(columns))
        if rows:
            connection.exec_driver_sql(f"INSERT INTO {quote(name)} VALUES ({marks})", list(rows))


def batch(rows, levels=(), **options):
    """Observations from rows of id, date, value and parents."""
    return observations_from_frame(
        pd.DataFrame(rows, columns=["series_id", "date", "value", *levels]), levels, columns=HistoryColumns(**options)
    )


def rows_of(source, size=100, until=None):
    """Every row of a source, as sorted tuples of id, ISO date, value (None where unknown) and parents."""
    return sorted(row for part in source.parts(size) for row in rows_in(part.read(until)))


def rows_in(read):
    return sorted(
        (read.ids[series], str(day_date(day)), None if np.isnan(value) else value, *read.paths[series])
        for series, day, value in zip(read.series, read.days, read.values.tolist(), strict=True)
    )


def frame(table, nodes=("a", "b"), periods=1, seed=0):
    """A frame of any result table, in which the first row has a null wherever one is allowed."""
    size, random = len(nodes) * periods, np.random.default_rng(seed)
    cells = {
        "text": np.repeat(nodes, periods),
        "date": np.tile(pd.date_range("2024-04-01", periods=periods, unit="us"), len(nodes)),
        "int": np.arange(size),
        "bool": pd.array(np.arange(size) % 2 == 0, dtype="boolean"),
        "bytes": [bytes(range(256)) * (row + 1) for row in range(size)] if table == "histories" else None,
    }
    columns = {}
    for name, kind in COLUMNS[table].items():
        floats = random.normal(size=size) * 10.0 ** random.integers(-20, 20, size)
        column = pd.Series(cells.get(kind.rstrip("?"), floats) if name != "level" else ["series"] * size)
        columns[name] = column.mask(column.index == 0) if kind.endswith("?") else column
    return pd.DataFrame(columns)


def finish(store, run_id, as_of=AS_OF, **options):
    return store.finish_run(run_id, as_of=as_of, frequency=Frequency("D"), levels=["region"], horizon=28, **options)


def whole_run(store, kind="forecast", nodes=("a", "b"), **options):
    run_id = store.start_run(kind, {})
    store.save(run_id, {table: frame(table, nodes) for table in ("forecasts", "cash_needs", "series", "histories")})
    return finish(store, run_id, **options)
