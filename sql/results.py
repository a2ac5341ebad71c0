"""Reading a run's results."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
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

_ROWS_A_FRAME = 50_000  # some tens of megabytes as Python objects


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
            starts = range(0, len(wanted), MOST_PARAMETERS)
            named = stored.c.node if "node" in stored.c else stored.c.series_id
            queries = [query.where(named.in_(wanted[start : start + MOST_PARAMETERS])) for start in starts]
        with self.database.reading() as connection:
            frames = [frame for each in queries for frame in _frames(connection, each, table, names)]
        return pd.concat(frames, ignore_index=True) if frames else _frame([], table, names)

    def stream(self, table: str) -> Iterator[pd.DataFrame]:
        """A whole table in bounded memory. There is always a first frame."""
        _table(table)
        names = list(COLUMNS[table])
        with self.database.reading() as connection:
            frames = _frames(connection, self._select(table, names), table, names)
            frame = next(frames, None)
            frame = _frame([], table, names) if frame is None else frame
            while frame is not None:
                yield frame
                frame = next(frames, None)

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


def _frames(connection: sa.Connection, query: sa.Select[Any], table: str, names: list[str]) -> Iterator[pd.DataFrame]:
    with connection.execute(query.execution_options(yield_per=_ROWS_A_FRAME)) as result:
        for rows in result.partitions():
            yield _frame(rows, table, names)


def _frame(rows: Sequence[sa.Row[Any]], table: str, names: list[str]) -> pd.DataFrame:
    types = arrow_schema(schema.results[table])
    arrays = {name: pa.array([row[at] for row in rows], types.field(name).type) for at, name in enumerate(names)}
    arrays |= {name: cells.cast(pa.timestamp("us")) for name, cells in arrays.items() if cells.type == pa.date32()}
    frame: pd.DataFrame = pa.table(arrays).to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)
    return frame
