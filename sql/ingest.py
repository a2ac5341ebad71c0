"""Storing history: all of it or none, and as often as you like."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from cashcast.errors import InputError
from cashcast.history import Observations
from cashcast.notices import Notice
from cashcast.sql import schema
from cashcast.sql.columns import arrow_schema
from cashcast.sql.database import Database
from cashcast.sql.hierarchy import HierarchyUpdate, check_names
from cashcast.sql.merge import Merge


@dataclass(frozen=True)
class IngestSummary:
    """What an ingest did. `series` counts those in the input, and every row of it is new, restated or unchanged."""

    series: int
    new_series: int = 0
    moved_series: int = 0
    new_rows: int = 0
    restated_rows: int = 0
    unchanged_rows: int = 0
    notices: tuple[Notice, ...] = ()


def ingest(
    database: Database, batches: Iterable[Observations], levels: Sequence[str], simulated: bool
) -> IngestSummary:
    with database.writing() as connection:
        state = connection.execute(sa.select(schema.history).with_for_update()).one()
        stored = set(connection.scalars(sa.select(schema.fleet.c.series_id)))
        notices = []
        if simulated:
            if stored and not state.simulated:
                raise InputError(f"{database} holds real history. Simulate into another database, with --db.")
            _forget_history(connection)
            stored, state = set(), connection.execute(sa.select(schema.history)).one()
        elif state.simulated:
            notices.append(
                Notice("choice", "Added to the simulated history in this store. For real work use a new one.")
            )

        hierarchy = HierarchyUpdate(connection, state.levels, levels)
        merge = Merge(connection, database.dialect)
        given: set[str] = set()
        transactions = state.transactions
        for batch in batches:
            check_names(batch.ids)
            merge.add(batch, np.array([name not in stored and name not in given for name in batch.ids], bool))
            given.update(batch.ids)
            transactions |= batch.transactions
            for name, path in zip(batch.ids, batch.paths, strict=True):
                hierarchy.place(name, path)
        if not merge.rows:
            raise InputError("There are no rows to store. Check that the input holds history.")
        merge.finish()
        hierarchy.write(database.dialect)
        new = sorted(given - stored)
        database.dialect.insert(connection, schema.fleet, pa.table([new], arrow_schema(schema.fleet)))
        covariates = sorted(merge.covariates.union(state.covariates or ()))
        connection.execute(
            schema.history.update().values(transactions=transactions, simulated=simulated, covariates=covariates)
        )

    if not levels:
        notices += hierarchy.notices(new)
    else:
        notices += hierarchy.notices(stored - given if list(levels) != state.levels else ())
    if stored and transactions and not state.transactions:
        message = "This store held daily totals, and now has transactions too: a day with no row will count as zero."
        notices.append(Notice("changed", f"{message} Set gaps=unknown if it should not."))
    if merge.blanked:
        notices.append(Notice("set_aside", f"Kept {merge.blanked:,} stored value(s) that the input leaves unknown."))
    unchanged = merge.rows - merge.new - merge.restated
    return IngestSummary(
        len(given), len(new), len(hierarchy.moved), merge.new, merge.restated, unchanged, tuple(notices)
    )


def set_hierarchy(
    database: Database, levels: Sequence[str], paths: Mapping[str, Sequence[str | None]]
) -> IngestSummary:
    with database.writing() as connection:
        state = connection.execute(sa.select(schema.history).with_for_update()).one()
        stored = set(connection.scalars(sa.select(schema.fleet.c.series_id)))
        hierarchy = HierarchyUpdate(connection, state.levels, levels)
        for name, path in paths.items():
            hierarchy.place(name, path)
        hierarchy.write(database.dialect)
    notices = list(hierarchy.notices(stored))
    if absent := paths.keys() - stored:
        message = f"{len(absent):,} series in the hierarchy have no history yet, such as {min(absent)!r}."
        notices.append(Notice("hierarchy", message))
    return IngestSummary(len(paths), moved_series=len(hierarchy.moved), notices=tuple(notices))


def _forget_history(connection: sa.Connection) -> None:
    for table in (schema.observations, schema.hierarchy, schema.fleet):
        connection.execute(table.delete())
    connection.execute(schema.history.update().values(levels=[], transactions=False, covariates=[]))
