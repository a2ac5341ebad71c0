"""The user's own table, view or query. It is only ever read."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, cycle
from pathlib import Path
from typing import Any

import pandas as pd
from sqlalchemy import Connection

from cashcast.errors import InputError
from cashcast.events import Event, events_from_frame
from cashcast.frames import check_levels, time_zone
from cashcast.history import Observations, Part
from cashcast.labels import as_text
from cashcast.sql.database import Database
from cashcast.sql.dialects.base import MOST_PARAMETERS
from cashcast.sql.errors import DatabaseError, is_transient
from cashcast.sql.layout import Layout
from cashcast.sql.packed import Contents, joined, unpack
from cashcast.sql.relations import find_fields, find_table, subquery
from cashcast.sql.spool import SharedSpool, Spool

_MOST_SCANS = 4


class TableSource:
    """A `history.Source`. The names are checked at once; a row that cannot be used is set aside when it is read."""

    def __init__(
        self,
        db: str | Path,
        *,
        table: str | None = None,
        query: str | None = None,
        id: str = "series_id",
        date: str = "date",
        value: str = "value",
        levels: Sequence[str] = (),
        transactions: bool = False,
        timezone: str | None = None,
        negate: bool = False,
        **covariates: str | None,
    ) -> None:
        """`covariates` gives the column of each that the source has, by its name."""
        if bool(table) == bool(query):
            raise InputError("The source needs either a table or a query: give --source-table or --source-query.")
        self.levels = tuple(levels)
        check_levels(self.levels)
        zone = time_zone(timezone).key if timezone else None
        given = {name: column for name, column in covariates.items() if column}
        database = Database.at(db)
        with _checking(database) as connection:
            relation = find_table(connection, table) if table else subquery(database.dialect, query or "")
            names = (id, date, value, *levels, *given.values())
            key, day, amount, *others = find_fields(connection, database.dialect, relation, *names)
        if len({key, day, amount}) < 3:
            raise InputError(f"The id, date and value must be three columns, not {id!r}, {date!r} and {value!r}.")
        parents, further = tuple(others[: len(levels)]), tuple(others[len(levels) :])
        layout = Layout(database.dialect, relation.sql, key, day, amount, parents, further, zoned=zone is not None)
        self._name = f"{f'table {table}' if table else 'query'} in {database}"
        self._relation = relation
        self._empty = _TablePart(database, layout, Contents(self.levels, tuple(given), transactions, zone, negate))

    def __str__(self) -> str:
        return self._name

    def parts(self, size: int) -> Sequence[Part]:
        database, layout = self._empty.database, self._empty.layout
        keys = defaultdict(list)  # in SQLite the number 7 and the text '7' are two keys of one series
        with _checking(database) as connection:
            for key in layout.keys(connection):
                keys[as_text(key)].append(key)
        if not keys:
            raise InputError(f"The {self} has no rows. Check that it is the right source, and that it has been loaded.")
        ids = sorted(keys)
        groups = [
            tuple(key for name in ids[start : start + size] for key in keys[name]) for start in range(0, len(ids), size)
        ]
        spools = cycle(self._shared_spools(groups))
        return [replace(self._empty, keys=group, shared=next(spools)) for group in groups]

    def _shared_spools(self, groups: Sequence[tuple[object, ...]]) -> Sequence[SharedSpool | None]:
        """With no index on the id, a scan for each part would take quadratic time, so the parts share a few.

        Neighbouring parts are read at the same moment, and get different scans. A view or query is run only once.
        """
        database, layout = self._empty.database, self._empty.layout
        if len(groups) == 1 or layout.id.sql in self._relation.indexed:
            return [None]
        if not self._relation.is_table or sum(map(len, groups)) > _MOST_SCANS * MOST_PARAMETERS:
            return [SharedSpool(database, layout, None)]
        scans = min(os.cpu_count() or 1, _MOST_SCANS, len(groups))
        return [SharedSpool(database, layout, list(chain(*groups[scan::scans]))) for scan in range(scans)]


@dataclass(frozen=True)
class _TablePart:
    database: Database
    layout: Layout = field(repr=False)
    contents: Contents
    keys: tuple[object, ...] = field(default=(), repr=False)
    shared: SharedSpool | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        """Another process cannot reach the spool, and asks the database."""
        return vars(self) | {"shared": None}

    def read(self, until: date | None) -> Observations:
        spool = self.shared.covering(until) if self.shared else Spool(self.database, self.layout, self.keys, until)
        batches = spool.batches(dict.fromkeys(map(as_text, self.keys)))
        return joined(unpack(batch, self.contents, until) for batch in batches)


def read_events(db: str | Path, table: str, schema: str | None = None) -> tuple[Event, ...]:
    """Events from a table or view with the columns name, date and optionally node. `schema` is searched first."""
    with _checking(Database.at(db)) as connection:
        result = connection.exec_driver_sql(f"SELECT * FROM {find_table(connection, table, schema).sql}")
        columns = list(result.keys())
        rows = sorted([as_text(cell) for cell in row] for row in result)
    frame = pd.DataFrame(rows, columns=columns, dtype=object)
    return events_from_frame(frame.where(frame != "", None))


@contextmanager
def _checking(database: Database) -> Iterator[Connection]:
    """Reading in which any lasting error is the fault of what the user named."""
    if database.file and not database.file.is_file():
        raise InputError(f"There is no SQLite file {database}. Check the path of the source database.")
    try:
        with database.reading() as connection:
            yield connection
    except DatabaseError as error:
        if is_transient(error):
            raise
        raise InputError(f"The source cannot be read. {error} Give a table, a view or one SELECT statement.") from None
