"""Reading a run's results."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from typing import Any

import pandas as pd
import pyarrow as pa
import sqlalchemy as sa

from cashcast.errors import unknown
from cashcast.results import COLUMNS, SERIES, TOTAL
from cashcast.runs import Run
from cashcast.sql import schema
from cashcast.sql.columns import arrow_schema
from cashcast.sql.database import Database
from cashcast.sql.dialects.base import MOST_PARAMETERS

_ROWS_A_FRAME = 50_000  # These take some tens of megabytes as Python objects.


@dataclass(frozen=True)
class StoredResults:
    """A `runs.RunResults`. Rows come by level from the top, then by their other text, dates and counts."""

    database: Database
    run: Run

    def read(
        self,
        table: str,
        *,
        level: str | None = None,
        nodes: Collection[str] | None = None,
        since: date | None = None,
        until: date | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        stored = _table(table)
        names = list(columns or COLUMNS[table])
        query = self._select(table, names)
        if level is not None:
            query = query.where(stored.c.level == level)
        if since is not None:
            query = query.where(stored.c.date >= since)
        if until is not None:
            query = query.where(stored.c.date <= until)
        queries = [query]
        if nodes is not None:
            wanted = sorted(set(nodes))
            starts = range(0, len(wanted) or 1, MOST_PARAMETERS)
            named = stored.c.node if "node" in stored.c else stored.c.series_id
            queries = [query.where(named.in_(wanted[start : start + MOST_PARAMETERS])) for start in starts]
        with self.database.reading() as connection:
            frames = [frame for each in queries for frame in read_frames(connection, each, stored)]
        return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)

    def stream(self, table: str) -> Iterator[pd.DataFrame]:
        """A whole table in bounded memory. There is always a first frame."""
        stored = _table(table)
        with self.database.reading() as connection:
            yield from read_frames(connection, self._select(table, list(COLUMNS[table])), stored)

    def accuracy_sums(self, level: str) -> pd.DataFrame:
        """A level's `accuracy` for each `forecast_as_of`, added up by the database. `volume` sums |actual|."""
        stored = schema.results["accuracy"].c
        terms = {name: stored[name] for name in ("periods", "actual", "forecast", "absolute_error", "covered")}
        sums = [
            sa.func.sum(term).label(name) for name, term in (terms | {"volume": sa.func.abs(stored.actual)}).items()
        ]
        query = sa.select(stored.forecast_as_of, *sums).where(stored.run_id == self.run.id, stored.level == level)
        with self.database.reading() as connection:
            result = connection.execute(query.group_by(stored.forecast_as_of))
            frame = pd.DataFrame(result.all(), columns=list(result.keys()))
        return frame.astype({each.name: float for each in sums}).assign(level=level)

    def _select(self, table: str, names: Sequence[str]) -> sa.Select[Any]:
        stored = schema.results[table]
        order: list[sa.ColumnElement[Any]] = []
        for name, kind in COLUMNS[table].items():
            if name == "level":
                depths = {level: depth for depth, level in enumerate((TOTAL, *self.run.levels, SERIES))}
                order.append(sa.case(depths, value=stored.c.level, else_=len(depths)))
            if kind in ("text", "date", "int"):
                order.append(stored.c[name])
        return sa.select(*(stored.c[name] for name in names)).where(stored.c.run_id == self.run.id).order_by(*order)


def _table(name: str) -> sa.Table:
    if name not in schema.results:
        raise unknown("table of results", name, schema.results)
    return schema.results[name]


def read_frames(connection: sa.Connection, query: sa.Select[Any], table: sa.Table) -> Iterator[pd.DataFrame]:
    """The rows of a query on one table, some thousands at a time. There is always a first frame."""
    types = arrow_schema(table)
    fields = [types.field(column.name) for column in query.selected_columns]
    with connection.execute(query.execution_options(yield_per=_ROWS_A_FRAME)) as result:
        batches = result.partitions()
        for rows in chain([next(batches, [])], batches):
            yield _frame(rows, fields)


def _frame(rows: Sequence[sa.Row[Any]], fields: Sequence[pa.Field]) -> pd.DataFrame:
    arrays = {field.name: pa.array([row[at] for row in rows], field.type) for at, field in enumerate(fields)}
    arrays |= {name: cells.cast(pa.timestamp("us")) for name, cells in arrays.items() if cells.type == pa.date32()}
    frame: pd.DataFrame = pa.table(arrays).to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)
    return frame
